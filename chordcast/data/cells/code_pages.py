"""Guessing the code page of text that isn't Unicode, from as little as one short word."""

import math
import re
from collections.abc import Callable

_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
# Signs that Western text never has inside a word, where Central European text has letters.
_MISPLACED_SIGN = re.compile(r"[^\W\d][³¹¿¯¥¾¼£][^\W\d]|[£¯¥][^\W\d]{2}|[a-z]Ÿ|\ufffd")
# Characters that headings, places and goods are often written with.
_USUAL_HAN = frozenset(
    "年月日期时间周季度数量值价格额销售收入产品商名称类别型号编码单位门店仓库存地区省市县总计合指标金利润成本订客户部公司分行业务"
    "中国华东南西北上下海京广州深圳天津重庆都武汉杭苏江浙山河湖川安福建云贵陕甘宁新疆藏蒙古辽吉林黑龙台湾香港沈阳长沙济青岛厦郑"
    "苹果蕉橙梨桃葡萄瓜茶水牛奶酒米面包油盐糖肉鸡蛋鱼菜食饮料衣服鞋电脑手机视家用器车汽大小高低红绿白黄蓝一二三四五甲乙丙人民元工农"
    "時間週數價額銷產類別編單門倉庫區縣總計標訂戶業務國華東廣臺灣蘋雞魚電腦機車紅綠雄園竹"
    "売付価個支舗取引先得意在庫阪屋札幌岡神横浜関九道府県都野田川島"
)
# Rough shares of each letter in Korean text, in Unicode's order of initials, vowels and finals.
_INITIALS = (13, 1, 6, 9, 0.8, 7, 5, 5, 0.3, 9, 0.4, 21, 9, 0.3, 3, 1, 1.5, 1.5, 7)
_VOWELS = (21, 5, 1, 0.02, 11, 4, 5, 0.5, 10, 2, 0.1, 1, 1, 7, 1, 0.05, 0.5, 0.7, 11, 1.5, 15)
_FINALS = {0: 54, 1: 5, 4: 14, 8: 9, 16: 3, 17: 1.5, 19: 1, 21: 9}
_RARE = 1e-7


def _han(char: str, common: range, second: range, encoding: str) -> float:
    code = char.encode(encoding, errors="replace")
    is_standard = len(code) == 2 and (code[1] > 0xA0 or encoding != "gbk")
    if is_standard and char in _USUAL_HAN:
        return 3e-3
    return 1e-4 if is_standard and code[0] in common else 3e-6 if is_standard and code[0] in second else _RARE


def _korean(char: str) -> float:
    if not "가" <= char <= "힣" or len(char.encode("euc_kr")) != 2:
        return _RARE
    rest, final = divmod(ord(char) - ord("가"), 28)
    return _INITIALS[rest // 21] * _VOWELS[rest % 21] * _FINALS.get(final, 0.15) / 1e6


def _japanese(char: str) -> float:
    if "ぁ" <= char <= "ー":
        return 3e-3
    # Half-width kana take one byte, so any other code page's text reads as twice as many of them.
    return 4e-3 if "ｦ" <= char <= "ﾟ" else _han(char, range(0x88, 0x99), range(0x99, 0xEB), "cp932")


# The chance of each character in its language's text. A new code page of two bytes is one more entry.
_TWO_BYTE: dict[str, Callable[[str], float]] = {
    "gbk": lambda char: _han(char, range(0xB0, 0xD8), range(0xD8, 0xF8), "gbk"),
    "cp932": _japanese,
    "cp949": _korean,
    "cp950": lambda char: _han(char, range(0xA4, 0xC7), range(0xC9, 0xFA), "cp950") * 0.7,
}


def guess_code_page(fields: list[bytes]) -> str:
    """From distinct fields that each hold a byte above 127."""
    sample = b"\n".join(fields)
    latin = "cp1250" if _MISPLACED_SIGN.search(sample.decode("cp1252", errors="replace")) else "cp1252"
    # Latin alphabets scatter their accents; other scripts fill whole words with high bytes.
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > 0.7 * len(re.findall(rb"[\x80-\xff]", sample))
    scores = {encoding: _two_byte_score(fields, encoding) for encoding in _TWO_BYTE}
    scores[latin] = _latin_score(sample.decode(latin, errors="replace"))
    scores["alphabet"] = max(_alphabet_score(sample, one) for one in _ALPHABETS) if in_words else -math.inf
    best = max(scores, key=lambda encoding: scores[encoding])
    if best != "alphabet":
        return best
    from charset_normalizer import from_bytes

    found = from_bytes(sample, cp_isolation=_ALPHABETS).best()
    return found.encoding if found else "cp1251"


def _two_byte_score(fields: list[bytes], encoding: str) -> float:
    """The log of the chance of the fields' characters beyond ASCII, and of the letters that they take up."""
    score = 0.0
    for field in fields:
        text = field.decode(encoding, errors="replace").removesuffix("\ufffd" * (len(field) >= 60))
        for char in (char for char in text if not char.isascii()):
            is_sign = "\u3000" <= char <= "〕" or "！" <= char <= "～"
            score += math.log(1e-12 if char == "\ufffd" else 1e-3 if is_sign else _TWO_BYTE[encoding](char))
            score += math.log(30) * (char.encode(encoding, errors="replace")[-1] < 128 and char != "\ufffd")
        score -= 6 * len(re.findall(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text))
    return score


def _latin_score(text: str) -> float:
    score = 0.0
    for run in re.finditer(r"[^\x00-\x7f]+", text):
        around = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        for place, char in enumerate(run[0]):
            is_usual = (char.isalpha() and char not in "ƒˆµªºŸŒŽÐÞðþ" and re.search("[A-Za-z]", around)) or (
                char in "€£¥°©®™–—’‘“”„«»²³µº§±×·…\u00a0" and len(run[0]) <= 2
            )
            is_late_capital = place > 0 and char.isupper() and run[0][place - 1].islower()
            score += math.log(0.04 / (1 + 3 * place) if is_usual and not is_late_capital else 2e-4)
    return score


def _alphabet_score(sample: bytes, encoding: str) -> float:
    """Two-byte characters read as an alphabet would put capitals and signs in the middle of words."""
    score = 0.0
    for word in re.findall(r"[^\x00-\x7f]+", sample.decode(encoding, errors="replace")):
        is_cased = encoding in ("cp1251", "cp1253")
        is_word = "\ufffd" not in word and (word.isalpha() or encoding == "cp874")
        is_word = is_word and (not is_cased or word[1:].islower() or word.isupper() or len(word) == 1)
        chance = {"cp874": 0.008, "cp1256": 0.012, "cp1255": 0.03}.get(encoding, 0.02 if word.isupper() else 0.04)
        is_word = is_word and (encoding != "cp874" or len(word) < 4 or bool(re.search("[\u0e30-\u0e4c]", word)))
        score += len(word) * math.log(chance if is_word else 1e-3)
    return score
