"""The words that shops write above columns and beside summaries, in English, German, Chinese and Japanese."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal

from leadzero.controller.config.quantities import ANGLE_UNITS, LENGTH_UNITS, tidy

Role = Literal[
    "value", "trial", "part", "operator", "subgroup", "counter", "feature", "summary", "low", "high",
    "voided", "replaced", "doubt", "verdict", "station", "batch", "other", "",
]  # fmt: skip

ANY_UNIT = LENGTH_UNITS | ANGLE_UNITS

_WORDS: dict[Role, str] = {
    "value": "value|m|measurement|measured|measured value|measure|reading|actual|actual value|observation|obs|x|"
    "mdk|wert|werte|messwert|messwerte|meßwert|istwert|istmaß|istmass|ist|messung|messungen|einzelwert|"
    "测量值|測量值|量測值|测定值|測定值|測定値|实测值|實測值|実測値|数值|數值|值|値|读数|讀數|测量|測量|量測|"
    "测量数据|数据|數據|跨棒距|跨球距|m值",
    "trial": "trial|repeat|repetition|replicate|rep|run|round|try|versuch|versuche|wiederholung|durchgang|"
    "durchlauf|messreihe|reihe|次数|次數|次|试验|試驗|试验次数|测量次数|測量次數|量測次數|重复|重複|回|回目|試行",
    "part": "part|part name|sample|piece|item|workpiece|specimen|teil|teile|prüfling|prüflinge|werkstück|bauteil|"
    "probe|零件|部件|工件|样品|樣品|样件|樣件|样本|樣本|产品|產品|部品|サンプル",
    "operator": "operator|appraiser|inspector|op|tester|checker|assessor|technician|person|prüfer|pruefer|"
    "prüferin|bediener|werker|操作员|操作員|操作者|操作人|操作人员|评价人|評價人|评价者|检验员|檢驗員|测量员|"
    "測量員|测量者|测量人|测量人员|量測人員|人员|人員|測定者|作業者|検査員",
    "subgroup": "subgroup|group|sg|stichprobe|stichproben|untergruppe|gruppe|子组|子組|组|組|分组|样本组|群",
    "counter": "no|nr|number|n°|index|id|serial|sn|s/n|row|line|pos|lfd|nummer|seriennummer|序号|序號|编号|編號|"
    "序列号|番号",
    "feature": "characteristic|feature|merkmal|特性|检验项目|測定項目",
    "summary": "mean|mean value|average|avg|ave|xbar|x̄|x̅|median|max|maximum|min|minimum|range|rng|r|s|sd|stdev|"
    "std|stddev|standard deviation|sigma|σ|variance|sum|total|subtotal|grand total|grand mean|count|n|cp|cpk|pp|"
    "ppk|cg|cgk|ucl|lcl|cl|rbar|r̄|nominal|nominal value|nom|target|tolerance|tol|reference|ref|part average|"
    "mittelwert|mittel|mw|xquer|durchschnitt|spannweite|standardabweichung|stabw|summe|gesamt|anzahl|soll|"
    "sollwert|sollmaß|nennmaß|nennwert|toleranz|oeg|ueg|平均值|平均値|平均|均值|总平均|零件均值|最大值|最大値|"
    "最大|最小值|最小値|最小|极差|極差|全距|範囲|范围|标准差|標準差|标准偏差|標準偏差|合计|合計|总计|總計|总和|"
    "小计|中位数|名义值|标称值|標稱值|公称值|目标值|目標值|标准值|標準值|公差",
    "low": "low|lsl|ltl|lower limit|lower spec|lower spec limit|lower tolerance|utg|usg|ugw|untere grenze|"
    "下限|规格下限|規格下限|公差下限|下限值|下公差",
    "high": "high|usl|utl|upper limit|upper spec|upper spec limit|upper tolerance|otg|osg|ogw|obere grenze|"
    "上限|规格上限|規格上限|公差上限|上限值|上公差",
    "voided": "voided|void|ungültig|storniert|作废|作廢|无效|無效|無効",
    "replaced": "replaced by",
    "doubt": "doubt",
    "verdict": "verdict",
    "station": "station",
    "batch": "batch|lot|charge|los|批次|批号|批號",
    "other": "date|time|local time|day|hour|shift|temperature|temp|humidity|remark|note|comment|machine|datum|"
    "zeit|uhrzeit|schicht|temperatur|bemerkung|maschine|日期|时间|時間|班次|温度|溫度|备注|備註|備考|日付",
}
# Of several columns that might be the values, these say so most plainly.
PLAINEST = ("value", "values", "m")
_NUMBER_OF = re.compile(r"(.+?)(?:no|nr|number|nummer|id|name|编号|編號|番号|号|號)")


def key(name: str) -> str:
    return re.sub(r"[\s_.:#*-]", "", tidy(name))


_ROLES = {key(word): role for role, words in _WORDS.items() for word in words.split("|")}
# Words of two or more characters, which a wrong code page does not produce by chance.
EASTERN_WORDS = (
    *(word for word in _ROLES if len(word) > 1 and word[0] > "\u3000"),
    *("名称", "名稱", "齿轮", "齒輪", "歯車", "齿数", "齒數", "歯数", "模数", "模數", "毫米", "螺旋角"),
)


def names_and_units(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to take a heading as a name and a unit."""
    text = tidy(heading[:100]).replace("【", "[").replace("】", "]")
    yield key(text), ""
    if bracketed := re.fullmatch(r"(.+?)[(\[](?:in )?([^()\[\]]*)[)\]]:?", text):
        yield key(bracketed[1]), bracketed[2].strip()
    for pattern in (r"(.+?) in (\S+)", r"(.+?)(?:[ _/-]+|, )([^ _/-]+)", r'(.+?)([°"]|毫米|微米|英寸)'):
        if (trailing := re.fullmatch(pattern, text)) and trailing[2] in ANY_UNIT:
            yield key(trailing[1]), trailing[2]


def may_be_a_name(text: str) -> bool:
    """Max and Min are people too, and R may be a part."""
    return bool(re.fullmatch("max|min|[a-z]", key(text)))


@lru_cache(maxsize=4096)
def role_of(text: str) -> Role:
    """What a heading or a row's label stands for, or '' if it is no known word."""
    if text.strip() in ("#", "＃"):
        return "counter"
    for name, _ in names_and_units(text):
        if role := _ROLES.get(name) or (_ROLES.get(name[:-1]) if name[3:].endswith("s") else ""):
            return role
        if (named := _NUMBER_OF.fullmatch(name)) and (role := _ROLES.get(named[1], "")):
            # "Measurement no" counts the readings, and is not one of them.
            return "trial" if role == "value" else role
    return ""
