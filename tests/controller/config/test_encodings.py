"""Text in the code pages of China, Taiwan, Japan and the West."""

import pytest

from leadzero.controller.config.part import load_part
from leadzero.controller.config.quantities import parse_angle, parse_length
from leadzero.controller.config.tables import Column, parse_table
from leadzero.controller.errors import InputError

COLUMNS = [Column("name", "text"), Column("z", "length")]


def name_in(name, saved_as, **options):
    return parse_table(f"name,z\n{name},1\n".encode(saved_as), "t.csv", COLUMNS, **options).rows[0]["name"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "主动齿轮 花键轴 太阳轮 张三 小齿轮 蜗杆 行星轮A 输入轴（左旋） 一档从动"),
        ("big5", "主動齒輪 花鍵軸 太陽輪 許功蓋 行星輪A"),
        ("shift_jis", "駆動歯車 ピニオン 山田 表示 遊星ギヤ"),
        ("cp1252", "Größe Prüfer Ø20±0.1 5µm 20°C Änderung Peça João Ölpumpenrad Zoë"),
    ],
)
def test_names_come_back_as_written(encoding, names):
    for name in names.split():
        assert name_in(name, encoding) == name


def test_enough_text_shows_another_alphabet():
    name = "Шестерня ведущая Колесо ведомое Иванов значение"
    assert name_in(name, "cp1251") == name


def test_an_unclear_encoding_is_refused_with_its_readings_until_it_is_named():
    with pytest.raises(InputError, match=r"encoding of t.csv is unclear.*'李明' in gbk.*big5.*--encoding"):
        name_in("李明", "gbk")
    assert name_in("李明", "gbk", encoding="GB2312") == "李明"


def test_gbk_that_is_valid_utf8_by_chance_is_not_garbled():
    with pytest.raises(InputError, match="'谢伟' in gbk"):
        name_in("谢伟", "gbk")
    for name in ("Größe", "«шар»", "±µ", "Δα", "齿轮ギヤ"):
        assert name_in(name, "utf-8") == name


def test_an_unclear_encoding_does_not_matter_in_a_title():
    assert parse_table("李明\nname,z\nA,1\n".encode("gbk"), "t.csv", COLUMNS).rows == [{"name": "A", "z": 1}]


@pytest.mark.parametrize(
    ("encoding", "message"), [("utf-8", "line 2 is not in"), ("klingon", "not known"), ("hex", "not known")]
)
def test_a_wrong_encoding_is_explained(encoding, message):
    with pytest.raises(InputError, match=message):
        name_in("主动齿轮", "gbk", encoding=encoding)


def test_a_part_file_keeps_its_name_or_is_refused(tmp_path):
    def load(name):
        (tmp_path / "p.toml").write_bytes(f"{name}\n[gear]\nteeth = 30\nmodule = 2\n".encode("gbk"))
        return load_part(tmp_path / "p.toml").name

    assert load('name = "主动齿轮"') == "主动齿轮"
    assert load('name = "P30" # 李明') == "P30"
    with pytest.raises(InputError, match=r"unclear.*UTF-8"):
        load('name = "李明"')


def test_chinese_signs_and_units():
    assert (parse_length("６７。１０２毫米"), parse_length("－３，５"), parse_angle("17度45分")) == (
        67.102,
        -3.5,
        17.75,
    )
