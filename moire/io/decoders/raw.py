"""Camera raw files, developed by LibRaw."""

import io

from moire.io import sniff
from moire.io.decoders.pages import Pages, SizeCheck, needs_extra, single, unsupported
from moire.io.picture import Picture

_SRGB_CURVE = (2.4, 12.92)


def open_pages(data: bytes, check_size: SizeCheck) -> Pages:
    try:
        import rawpy
    except ImportError as error:
        raise needs_extra("a camera raw file", "raw") from error
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(data))
            check_size((raw.sizes.width, raw.sizes.height))
            # Left to itself, LibRaw brightens until highlights clip, which makes edges look sharper than they are.
            pixels = raw.postprocess(
                use_camera_wb=True, output_bps=16, gamma=_SRGB_CURVE, no_auto_bright=True, adjust_maximum_thr=0
            )
    except (rawpy.LibRawFileUnsupportedError, rawpy.LibRawNotImplementedError) as error:
        if sniff.is_cut_tiff(data):
            raise ValueError("it ends before its sensor data does") from error
        raise unsupported("this kind of raw file", "Develop it with the camera's software, as a TIFF.") from error
    return single(Picture(pixels))
