"""A few words among numbers must be enough to tell the code page, or to say that it is unclear."""

import io
import re

import pytest

import lifestats as ls

WESTERN = (
    "Placébo décès Âge Lefèvre Noël François Hélène Genève Hôpital première Müller Größe Muñoz "
    "Núñez años Sí Málaga Søren død Bjørn kræft Kjær øvrige Åsa città età così più João lesões "
    "você mês Zoë µmol/L °C kg/m² mm³ £ € ± O’Brien à cœur Nº Ávila Álvarez"
)
OTHERS = {
    "cp1250": "Dvořák léčba věk Petrović nő dzień Łódź płeć żyje Zając Częstochowa Jiří Černý čas "
    "Kučera Győr Erdős bărbat Timişoara Ľubica Plzeň",
    "cp1254": "kadın yaş sağ Yılmaz Şahin İstanbul Doğan",
    "cp1257": "Šiaulių Panevėžys Bērziņš",
    "cp1251": "м ж да ДА умер Плацебо Київ",
    "cp1253": "ναι όχι Άνδρας θάνατος",
    "cp1255": "נקבה",
    "cp1256": "نعم",
    "gb18030": "男 女性 死亡 对照组 A组 北京 安慰剂",
    "cp932": "女 死亡 プラセボ 東京 あり A群",
    "cp949": "남 사망 서울 김민수",
    "cp950": "死亡 對照組",
    "mac_roman": "Placébo",
}


def read(words, page, **options):
    text = "time,arm\n" + "".join(f"4,{word}\n" for word in words)
    return ls.read_table(io.BytesIO(text.encode(page)), **options).arm.tolist()


@pytest.mark.parametrize("words", [*([word] for word in WESTERN.split()), WESTERN.split()])
def test_western_words_are_read_without_a_warning(words):
    assert read(words, "cp1252") == words


@pytest.mark.parametrize("page", OTHERS)
def test_other_pages_are_found_from_one_word_and_announced(page):
    for word in OTHERS[page].split():
        with pytest.warns(
            ls.DataWarning, match=f"read as {page}, which gives {re.escape(repr(word))}"
        ):
            assert read([word], page) == [word]
        assert read([word], page, encoding=page) == [word]


def test_a_plausible_rival_to_a_western_reading_is_shown():
    message = "cp1252, which gives 'mirë' where cp1257 gives 'mirė'.*--encoding"
    with pytest.warns(ls.DataWarning, match=message):
        assert read(["mirė"], "cp1257") == ["mirë"]  # Albanian for good, Lithuanian for died.


def test_a_telling_word_is_found_however_late_it_comes():
    words = ["Kraków"] * 30_000 + ["Wrocław"]
    with pytest.warns(ls.DataWarning, match="read as cp1250"):
        assert read(words, "cp1250")[-1] == "Wrocław"


def test_the_rival_that_is_shown_can_be_read():
    with pytest.warns(ls.DataWarning) as caught:
        read(["Dvořák", "Šťastný"], "cp1250")
    assert "\\x" not in str(caught[0].message)
