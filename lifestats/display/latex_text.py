"""Anyone's text, in any script, made to stay text in LaTeX.

pdfLaTeX's basic fonts have few scripts. So a run of other letters is written twice: as it is, for
LuaLaTeX and XeLaTeX, and as nearly as those fonts allow, which at worst is by each letter's code.
"""

import re
import unicodedata
from itertools import groupby

from lifestats.display.names import GREEK

_LATEX_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    **{letter: f"$\\{name}$" for letter, name in GREEK.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEZHIKMNOPTYXo", strict=True)),
    "ς": r"$\varsigma$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "≠": r"$\ne$",
    "∞": r"$\infty$", "√": r"$\surd$", "∝": r"$\propto$", "→": r"$\to$", "ʻ": "`", "ʼ": "'",
}  # fmt: skip
# Beyond Latin-1, the letters and marks that pdfLaTeX sets as they are.
_SETTABLE = "ıŁłŒœĐđŊŋ–—‘’“”„…€"
_COMBINING = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327\u0328\u0331",
        "`'^~=u.\"rHvdcckb",
        strict=True,
    )
)
# Each letter's place in the Cyrillic font that comes with the AMS symbols.
_CYRILLIC = {
    letter: rf"\char{place}"
    for first, letters in {
        0: "ЊЉЏЭІЄЂЋњљџэієђћЮЖЙЁѴѲЅЯюжйёѵѳѕя",
        65: "АБЦДЕФГХИЈКЛМНОПЧРСТУВЩШЫЗ",
        94: "ЬЪ",
        97: "абцдефгхијклмнопчрстувщшыз",
        126: "ьъ",
    }.items()
    for place, letter in enumerate(letters, first)
} | {"Ї": r"\accent32\char4", "ї": r"\accent32\char61"}
# Scripts whose letters change shape or order, as fontspec names them.
_SHAPED = (
    "Arabic", "Hebrew", "Syriac", "Devanagari", "Bengali", "Gujarati", "Gurmukhi", "Tamil",
    "Telugu", "Kannada", "Malayalam", "Sinhala", "Thai", "Lao", "Khmer", "Myanmar", "Tibetan",
)  # fmt: skip

OTHER_SCRIPT = r"\otherscript"
# Files of a full TeX Live, then names that Linux, Windows and macOS know.
OTHER_SCRIPT_PREAMBLE = r"""% Use lualatex or xelatex to see every letter.
% If one is still shown by its code, add a font that has it to this list.
\ExplSyntaxOn \sys_if_engine_pdftex:F {
\clist_const:Nn \c_other_fonts_clist {
  NewCM10-Regular.otf, DejaVuSerif.ttf, Amiri-Regular.ttf, FandolSong-Regular.otf,
  HaranoAjiMincho-Regular.otf, UnBatang.ttf, FreeSerif.otf, DejaVu~Serif, DejaVu~Sans,
  Noto~Serif~CJK~SC, WenQuanYi~Micro~Hei, Arial, Microsoft~YaHei, Malgun~Gothic, Nirmala~UI,
  Arial~Unicode~MS }
\sys_if_engine_xetex:T { \TeXXeTstate=1 }
\cs_new_protected:Npn \other_if_in_font:nT #1#2 {
  \bool_set_true:N \l_tmpa_bool
  \str_map_inline:nn {#1} { \iffontchar\font`##1~\else\bool_set_false:N \l_tmpa_bool\fi }
  \bool_if:NT \l_tmpa_bool {#2} }
% The script, R if it runs from the right, its text, and what to print if no font has that.
\def\otherscript#1#2#3\fi#4{\fi\leavevmode\group_begin:
  \bool_gset_false:N \g_tmpa_bool
  \clist_map_inline:Nn \c_other_fonts_clist { \IfFontExistsTF{##1}{
    \group_begin: \fontspec{##1} \other_if_in_font:nT {#3} {
      \sys_if_engine_luatex:TF
        { \fontspec{##1}[Renderer=HarfBuzz,Script=#1] \if#2R\textdir TRT\fi #3 }
        { \fontspec{##1}[Script=#1] \if#2R\beginR#3\endR\else#3\fi }
      \bool_gset_true:N \g_tmpa_bool } \group_end:
    \bool_if:NT \g_tmpa_bool \clist_map_break: }{} }
  \bool_if:NF \g_tmpa_bool {#4} \group_end: }
} \ExplSyntaxOff
"""


def escape_latex(text: str) -> str:
    r"""Text that compiles with any engine. Under pdfLaTeX it needs only the T1 font encoding.

    >>> print(escape_latex("Dvořák & λ"))
    Dvo\v{r}ák \& $\lambda$
    >>> print(escape_latex("李"))
    \ifdefined\otherscript\otherscript{Default}L{李}\fi{{[}U+674E{]}\allowbreak{}}
    """
    text = unicodedata.normalize("NFC", text)
    kinds = "" if text.isascii() else "".join(map(_kind, text))
    pieces, done = [], 0
    # A word that has a letter of another script, with any such words after it.
    for run in re.finditer(r"(?<![ox])o*+x[ox]*+(?: o*+x[ox]*+)*|(?<![ox])o{2,}", kinds):
        pieces += [_as_near_as_may_be(text[done : run.start()]), _twice(text[slice(*run.span())])]
        done = run.end()
    escaped = "".join([*pieces, _as_near_as_may_be(text[done:])])
    # The fonts would join these pairs into a dash or a quotation mark.
    return re.sub(r"([-,'])(?=\1)", r"\1{}", escaped)


def _kind(character: str) -> str:
    """``o`` for a Greek letter, which alone is a symbol; ``x`` for one that pdfLaTeX lacks."""
    if character in _LATEX_ESCAPES and "\u0370" < character < "\u0400":
        return "o"
    if character <= "ÿ" or character in _LATEX_ESCAPES or character in _SETTABLE:
        return " " if character == " " else "-"
    parts = unicodedata.normalize("NFD", character)
    is_latin = parts[0].isascii() and parts[0].isalpha() and set(parts[1:]) <= _COMBINING.keys()
    return "-" if is_latin or not character.isprintable() else "x"


def _twice(run: str) -> str:
    scripts = (unicodedata.name(each, "").partition(" ")[0].title() for each in run)
    script = next((each for each in scripts if each in _SHAPED), "Default")
    side = "R" if unicodedata.bidirectional(run[0]) in ("R", "AL") else "L"
    rough = _as_near_as_may_be(run)
    return rf"\ifdefined{OTHER_SCRIPT}{OTHER_SCRIPT}{{{script}}}{side}{{{run}}}\fi{{{rough}}}"


def _as_near_as_may_be(text: str) -> str:
    pieces = []
    for is_cyrillic, letters in groupby(text, _CYRILLIC.__contains__):
        if is_cyrillic:
            # The kerns stop the font from joining two letters into a third.
            places = r"\kern0pt".join(_CYRILLIC[each] for each in letters)
            pieces.append(rf"{{\font\cyrillic=wncyr10 at1em\cyrillic{places}}}")
        else:
            pieces += map(_character, letters)
    return "".join(pieces)


def _character(character: str) -> str:
    if character in _LATEX_ESCAPES:
        return _LATEX_ESCAPES[character]
    if not character.isprintable():
        return " "
    if character <= "ÿ" or character in _SETTABLE:
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if marks and base.isascii() and base.isalpha():
        for mark in marks:
            base = f"\\{_COMBINING[mark]}{{{base}}}" if mark in _COMBINING else base
        return base
    if base in _LATEX_ESCAPES and base.isalpha():
        return _LATEX_ESCAPES[base]
    return f"{{[}}U+{ord(character):04X}{{]}}\\allowbreak{{}}"
