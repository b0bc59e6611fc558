"""A logo is a file that nobody vouches for."""

import io
import random
from contextlib import suppress

import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from leadzero.controller.config.logo import read_logo
from leadzero.controller.errors import InputError
from tests.report_rigs import SVG, picture

FORMATS = ["PNG", "JPEG", "GIF", "BMP", "WEBP"]


def pixels(content):
    with Image.open(io.BytesIO(read_logo(content, "logo.png")), formats=["PNG"]) as logo:
        assert not logo.info
        return logo.size, logo.getpixel((0, 0))


@pytest.mark.parametrize(
    ("content", "colour"),
    [
        *((picture(format), (0, 0, 128)) for format in FORMATS),
        (picture("JPEG", mode="CMYK", colour=(0, 255, 255, 0)), (255, 0, 0)),
        (picture(mode="RGBA", colour=(0, 0, 0, 128)), (127, 127, 127)),
        (picture(mode="LA", colour=(0, 255)), (0, 0, 0)),
        (picture(mode="I;16", colour=0x4040), (64, 64, 64)),
        (picture(mode="1", colour=0), (0, 0, 0)),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else str(value),
)
def test_a_picture_keeps_its_colour_as_on_white_paper(content, colour):
    assert pixels(content) == ((120, 40), pytest.approx(colour, abs=3))


def test_a_large_picture_is_made_small_and_a_photo_is_turned_upright():
    assert pixels(picture(size=(4000, 1000)))[0] == (960, 240)
    assert pixels(picture(size=(1, 5000)))[0] == (1, 320)
    exif = Image.Exif()
    exif[0x0112] = 6
    assert pixels(picture("JPEG", exif=exif))[0] == (40, 120)


def test_nothing_but_the_pixels_is_kept():
    notes = PngInfo()
    notes.add_text("Title", SVG.decode())
    assert read_logo(picture(pnginfo=notes) + SVG, "a.png") == read_logo(picture(), "b.png")
    assert b"script" not in read_logo(picture("JPEG", comment=SVG), "a.jpg")


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (SVG, "is an SVG drawing"),
        (SVG.decode().encode("utf-16"), "is an SVG drawing"),
        (b"", "is empty"),
        (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n", "is not a PNG"),
        (picture("PDF"), "is not a PNG"),
        (picture("TIFF"), "is not a PNG"),
        (picture()[:60], "damaged"),
        (picture(size=(6000, 5000), mode="1", colour=0), "25 million pixels"),
        (picture() + bytes(7_000_000), "over 7 MB"),
        (picture(mode="RGBA", colour=(255, 255, 255, 200)), "white paper"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_all_else_is_refused_with_its_reason(content, reason):
    with pytest.raises(InputError, match=f"^'logo.png' .*{reason}"):
        read_logo(content, "logo.png")


@pytest.mark.parametrize("format", FORMATS)
def test_a_damaged_file_is_refused_or_gives_a_small_picture(format):
    chance = random.Random(format)
    for _ in range(40):
        content = bytearray(picture(format, (24, 8)))
        content[chance.randrange(min(120, len(content)))] = chance.randrange(256)
        with suppress(InputError):
            (width, height), _ = pixels(bytes(content))
            assert width <= 960 and height <= 320
