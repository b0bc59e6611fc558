"""A logo from a file that nobody vouches for. Only its pixels are kept, in a new and small PNG."""

import io
import warnings

from PIL import Image, ImageOps, UnidentifiedImageError

from leadzero.controller.config.quantities import shown
from leadzero.controller.errors import InputError

MOST_LOGO_MB = 7
MOST_PIXELS = 25_000_000
# Over 400 dots an inch, at the size that a report prints it.
LARGEST = (960, 320)

# Pillow reads many more, and hands some of them to other programs.
_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "WEBP")
_REMEDY = "Save the logo as PNG or JPEG, and choose that file."
_PALEST = 245


def read_logo(content: bytes, name: str) -> bytes:
    """The content decides what the file is. Its name is only for the messages."""
    name = shown(name)
    if len(content) > MOST_LOGO_MB * 1_000_000:
        raise InputError(f"{name} is over {MOST_LOGO_MB} MB. Save the logo at a smaller size.")
    try:
        with warnings.catch_warnings():
            # They are about the size, which is checked here, and about metadata, which is dropped.
            warnings.simplefilter("ignore")
            picture = _decoded(content)
    except Image.DecompressionBombError:
        raise InputError(
            f"{name} has more than {MOST_PIXELS // 10**6} million pixels. Save the logo at a smaller size."
        ) from None
    except UnidentifiedImageError:
        raise InputError(f"{name} {_what_it_is(content)} {_REMEDY}") from None
    except Exception:
        # A damaged picture fails in any number of ways.
        raise InputError(f"{name} is damaged or cut short. {_REMEDY}") from None
    if min(picture.tobytes()) >= _PALEST:
        raise InputError(f"{name} would not show on white paper. Choose a dark version of the logo.")
    written = io.BytesIO()
    picture.save(written, "PNG")
    return written.getvalue()


def _decoded(content: bytes) -> Image.Image:
    with Image.open(io.BytesIO(content), formats=_FORMATS) as opened:
        if opened.width * opened.height > MOST_PIXELS:
            raise Image.DecompressionBombError
        picture = ImageOps.exif_transpose(opened)
    if picture.mode.startswith("I"):
        # Converting 16 bits of grey would turn all but the darkest to white.
        picture = picture.point(lambda value: value / 257)
    picture = picture.convert("RGBA")
    picture.thumbnail(LARGEST, Image.Resampling.LANCZOS)
    # A new picture has none of the old one's comments, profiles or further frames.
    paper = Image.new("RGB", picture.size, "white")
    paper.paste(picture, mask=picture)
    return paper


def _what_it_is(content: bytes) -> str:
    if b"<svg" in content[:4096].replace(b"\0", b"").lower():
        return "is an SVG drawing. It can hold scripts and links, so it is not accepted."
    return "is not a PNG, JPEG, GIF, BMP or WebP picture." if content else "is empty."
