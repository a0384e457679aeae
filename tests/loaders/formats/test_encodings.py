import io

import pytest

from calib.loaders.formats.encodings import encoding_of

TEXTS = {
    "cp1252": [
        "Région", "Änderung – Île", "Côte d’Ivoire,São Tomé,Curaçao,Türkiye,Åland", "£m,€ bn,m²",
        "Año,Índice,Nº", "Genève,Málaga,Nîmes", "Milhões,Variação", "København,Ærø", "Città,Forlì",
        "Größe,ÜBERFÄLLIG", "TauxDéfaut", "Þjóðskrá,Íbúðaverð", "© 2020", "à", "1\xa0234", "é",
    ],
    "cp1250": [
        "Łódź Śródmieście;Plzeň-Křimice", "Wskaźnik,Miesiąc", "Období,Míra selhání úvěrů",
        "Győr,Időszak", "Bucureşti,Braşov", "Šibenik,Đakovo,Kaštela,Poreč", "Gdańsk,Wrocław",
    ],
    "cp1251": ["Нижний Новгород", "Доля", "Дата,Просрочка", "МОСКВА", "Київ,Львів", "Год,Цена"],
    "cp1253": ["Αθήνα,Θεσσαλονίκη", "Δείκτης τιμών"],
    "cp1254": ["İstanbul,Eskişehir,Muğla", "Değişim oranı"],
    "cp1257": ["Klaipėda,Šiauliai,Panevėžys,Biržų"],
    "cp1255": ["תאריך,מדד מחירי דירות"],
    "cp1256": ["التاريخ,نسبة القروض"],
    "cp950": ["拖欠比率", "年,月", "所有類別", "沙田,荃灣,元朗"],
    "gb18030": ["逾期贷款余额", "日期,比率", "北京,上海,深圳"],
    "cp932": ["年月,住宅価格,延滞率", "東京都,マンション", "大阪"],
    "euc_jp": ["年月,住宅価格,ローン延滞率"],
    "cp949": ["날짜,연체율", "서울,부산,강남구"],
    "cp850": ["Région,Größe,Änderung"],
    "mac_roman": ["Région,Größe,Änderung"],
    "cp866": ["Дата,Просрочка"],
    "koi8-r": ["Дата,Просрочка"],
}  # fmt: skip


def guess(text, codec):
    return encoding_of(io.BytesIO(f"id,{text}\n1,2\n".encode(codec)))


@pytest.mark.parametrize("codec", TEXTS)
def test_the_guess_gives_the_text_back(codec):
    read = [text.encode(codec).decode(guess(text, codec).codec) for text in TEXTS[codec]]
    assert read == TEXTS[codec]


def test_a_guess_is_shown_and_utf8_is_not_a_guess():
    (finding,) = guess("Нижний Новгород", "cp1251").findings("a.csv")
    assert finding.severity == "info"
    assert "Windows-1251, which gives 'Нижний', 'Новгород'" in finding.message
    assert not guess("Нижний", "utf-8").findings("a.csv")


@pytest.mark.parametrize(
    "content",
    ["Rīga,Jūrmala,Cēsis,Ķekava".encode("cp1257"), "Région,Année,".encode() + b"Cr\xe9dit"],
)
def test_text_that_looks_wrong_is_doubted(content):
    (finding,) = encoding_of(io.BytesIO(content + b"\n")).findings("a.csv")
    assert (finding.code, finding.severity) == ("encoding-doubtful", "warning")
    assert [one.settings for one in finding.remedies] == [{"encoding": None}]
