"""Draw the sample pictures again: python sample_images/make.py"""

from pathlib import Path

from moire.io.encoders import write_picture
from moire.targets.scenes import SCENES, render_scene, suit

if __name__ == "__main__":
    for name in SCENES:
        write_picture(Path(__file__).with_name(f"{name}.png"), render_scene(name))
    write_picture(Path(__file__).with_name("suit.png"), suit())
