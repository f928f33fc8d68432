"""Find where an image will show moiré, at what frequency and why.

The public API is what `__init__.pyi` lists. Names load on first use, so that `moire --help` stays instant.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
