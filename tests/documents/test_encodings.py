import io

import numpy as np
import pytest

from disc.documents.encodings import check_encoding, decode_with_notes, read_text, read_text_with_notes
from tests.documents.making import read
from tests.support import CASES

RUSSIAN = "Старый мост через реку закрыли ещё осенью, и теперь все жители города ездят на работу на пароме."
CHINESE = "河上的那座老桥去年秋天就关闭了，现在城里的人每天都坐船去上班，大家已经习惯了这样的生活。"
JAPANESE = "川にかかる古い橋は去年の秋に閉鎖されたので、町の人たちは毎朝フェリーに乗って仕事に行きます。"
KOREAN = "강 위의 오래된 다리는 지난 가을에 폐쇄되어서 이제 마을 사람들은 매일 아침 배를 타고 일하러 갑니다."
GREEK = "Η παλιά γέφυρα του ποταμού έκλεισε το φθινόπωρο και τώρα οι κάτοικοι πηγαίνουν στη δουλειά με το πλοίο."
HEBREW = "הגשר הישן מעל הנהר נסגר בסתיו, ועכשיו כל תושבי העיר נוסעים לעבודה במעבורת בכל יום."
ARABIC = "أغلق الجسر القديم فوق النهر في الخريف، والآن يذهب سكان المدينة إلى العمل بالقارب كل يوم."
THAI = "สะพานเก่าข้ามแม่น้ำปิดตั้งแต่ปีที่แล้ว ตอนนี้ชาวเมืองต้องนั่งเรือไปทำงานทุกวัน"
HINDI = "नदी का पुराना पुल पिछले साल बंद हो गया और अब लोग नाव से काम पर जाते हैं।"
POLISH = "Stary most na rzece zamknięto jesienią, więc mieszkańcy pływają do pracy łodzią, choć trwa to dłużej."
CZECH = "Starý most přes řeku zavřeli už na podzim, a tak teď všichni lidé z města jezdí do práce přívozem."
TURKISH = "Nehrin üzerindeki eski köprü kapandığı için şehirde yaşayanlar artık işe vapurla gidiyor."
ENGLISH = "“It’s closed,” she said. “We’ll take the ferry.”"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((RUSSIAN, each) for each in ("cp1251", "koi8-r", "cp866", "iso8859-5")),
        *((JAPANESE, each) for each in ("shift_jis", "euc_jp", "iso2022_jp")),
        *((ENGLISH, each) for each in ("gbk", "shift_jis", "mac-roman")),
        (CHINESE, "gbk"),
        ("河上的那座老橋去年秋天就關閉了，現在城裡的人每天都坐船去上班，大家已經習慣了這樣的生活。", "big5"),
        (KOREAN, "euc_kr"),
        (GREEK, "cp1253"),
        (HEBREW, "cp1255"),
        (ARABIC, "cp1256"),
        (THAI, "cp874"),
        (POLISH, "cp1250"),
        (POLISH, "iso8859-2"),
        (CZECH, "cp1250"),
        (TURKISH, "cp1254"),
        ("An English line.\n" * 2000 + RUSSIAN, "cp1251"),
    ],
    ids=lambda value: value if len(value) < 12 else "",
)
def test_a_code_page_is_guessed_and_named(text, encoding):
    document = read(text.encode(encoding))
    assert document.text == text
    assert "guessed" in document.notes[0] and "--encoding" in document.notes[0]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_wide_encodings_need_no_mark_in_any_script(encoding):
    for text in (RUSSIAN, CHINESE, JAPANESE, KOREAN, GREEK, HEBREW, ARABIC, THAI, HINDI, ENGLISH, "Привет 😀"):
        assert read(text.encode(encoding)).text == text


@pytest.mark.parametrize(
    ("name", "encoding"), [("russian-cp1251", "cp1251"), ("chinese-gbk", "gb18030"), ("russian-utf16", "utf-16-le")]
)
def test_short_texts_that_a_model_wrote(name, encoding):
    data = (CASES / f"{name}.txt").read_bytes()
    text, [note] = read_text_with_notes(io.BytesIO(data), 1000)
    assert (text, encoding in note) == (data.decode(encoding), True)


@pytest.mark.parametrize(
    "text",
    [
        ENGLISH,
        "Café",
        " " * 60 + "BEAUTIFUL SOUP!’\n\n" + " " * 60,
        "It costs £5 – or €6 — at 20°C… ½ off, © Acme™, 3×4 m², ±2 µm.",
        "Gödel met Ørsted and Muñoz at a café in São Paulo, naïvely, to discuss Dvorák’s œuvre.",
        "„Die Brücke ist größer“, sagte er. Äußerst schön!",
        "«\xa0L’été a été très chaud\xa0», dit-elle à Noël. Ça m’étonne…",
        "¿Dónde está el niño? ¡Qué año! El 1º y la 2ª.",
        "Það er þægilegt að búa á Íslandi, þó að veðrið sé óútreiknanlegt.",
        "Þýðing þýðir það að þýða.",
    ],
    ids=range(10),
)
def test_windows_1252_stays_as_it_is(text):
    assert decode_with_notes(text.encode("cp1252")) == (text, ())


def test_a_doubt_is_noted():
    text, [note] = decode_with_notes("był".encode("cp1250") + b" to " + "mały".encode("cp1250"))
    assert (text, "not recognised" in note) == ("by³ to ma³y", True)


def test_random_bytes_are_not_guessed_into_text():
    random = np.random.default_rng(0)
    for _ in range(100):
        with pytest.raises(ValueError, match="binary"):
            read(random.bytes(500))


def test_a_key_file_is_never_guessed():
    data = RUSSIAN.encode("cp1251")
    assert read_text(io.BytesIO(data), 1000) == data.decode("cp1252")
    assert read_text_with_notes(io.BytesIO(data), 1000, encoding="windows-1251")[0] == RUSSIAN


def test_a_named_encoding_is_obeyed_but_a_mark_comes_first():
    assert decode_with_notes("да".encode("koi8-r"), "koi8-r") == ("да", ())
    assert decode_with_notes(RUSSIAN.encode("utf-16"), "koi8-r") == (RUSSIAN, ())
    assert "looks like UTF-8" in decode_with_notes(RUSSIAN.encode(), "koi8-r")[1][0]
    assert "are not utf-8" in decode_with_notes(RUSSIAN.encode("koi8-r"), "utf8")[1][0]


@pytest.mark.parametrize(
    "name", ["klingon", "", "base64", "rot13", "zlib", "idna", "unicode_escape", "undefined", "a\0"]
)
def test_what_is_no_text_encoding(name):
    with pytest.raises(ValueError, match=r"not a text encoding.*cp1251"):
        check_encoding(name)
