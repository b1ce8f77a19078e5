"""What text looks like in each language, so far as that tells one code page from another."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Language:
    """`share` is a rough weight for how many files are in this language.

    `letters` are those beyond ASCII, in tiers from the commonest down, set apart by spaces.
    `unusual` lists, in the same way, patterns that its words seldom have in lower case: there ``V``
    is any vowel and ``C`` any consonant. Only letters that another page reads differently need one.
    """

    name: str
    share: float
    letters: str
    unusual: str = ""

    @property
    def is_latin(self) -> bool:
        return self.letters[0] < "\u0370"  # Where Greek begins.


_GERMAN = Language("German", 5, "äöü ß", r"(?<!V)ß")
_ESTONIAN = Language("Estonian", 0.3, "äõü öšž", r"õ\b [cqwxy]")

WESTERN = (
    Language(
        "French",
        15,
        "é èêàçô âîûïëœù",
        r"è(?!s\b|(?:C|[cpt]h|[bcdfgptv][lr]|gn|[gq]u)e) \bè(?!re|ve|ch) [aeoyé][èê] ê(?!C) "
        r"ê(?!ts?\b|ch)C(?![aeiouéèr]) à\B \B(?<![cjlç])à (?<!o)ù ù\B ç(?![aouâû]) œ(?![uidsnl]) "
        r"(?<![aou])ï (?<![aeou])ë [âî]\b [âîû]V [eio]â â(?![bcglmnptr]) â(?<=[jsvz]â) "
        r"[îû](?![clmnrt]|\b) \B(?<![aolbdgn])î \B(?<![obdfmrs])û [kw] [cs]z",
    ),
    _GERMAN,
    Language("Spanish", 15, "óíáéñ ú ü", r"(?<!V)ñ ñ(?!V) [kw] [áéíóú]\w*[áéíóú]"),
    Language(
        "Portuguese",
        10,
        "çãáíéóê õú âôà",
        r"ã(?![oe]s?\b|s?\b|oz) (?<![hmlç])ã\b õ(?!e) ç(?![aouãõáéóúô]) \Bà "
        r"ê(?![mnsxe]|\b|[bdlv]V) "
        r"ês[ct] (?<![bcdlqvu])ê\b â(?![mn]) [kwy]",
    ),
    Language("Italian", 8, "àèùòì é", r"[aey][àèìòù] [àèìòù]\B \B(?<![tiglrdpnmf])à [jkwxy]"),
    Language(
        "Catalan",
        1,
        "óàèéí òúçï ü",
        r"[àèò][aeo] [aeoy][àèò] \bè è[bknt]V ç(?![aouàóò]|\b) (?<!V)ï [kwy] "
        r"[àèòéíóú]\w*[àèòéíóú]",
    ),
    Language("Dutch", 3, "ëéï èöü", r"(?<!V)[ëï] è(?![clmnrt]e)"),
    Language(
        "Danish and Norwegian",
        6,
        "øåæ é",
        r"V[øæ] [øæ][aiou] æe [qwz] (?<![nr])æ\b (?<=\w{3}[^jsmlrk])ø\b",
    ),
    Language("Swedish and Finnish", 6, "äöå é"),
    Language("Icelandic", 0.2, "ðáíóú æöþéý", r"\bð \Bþ (?<!\bn)ý\b Vý [cqwz] [áíóúý]\w*ý"),
    Language("Irish", 0.2, "áéíóú", r"[jkqvwxyz]"),
    Language("Albanian", 0.2, "ë ç"),
    _ESTONIAN,
)
CENTRAL = (
    Language(
        "Polish",
        4,
        "łęąóżś ćń ź",
        r"[ńćśźąę]V [qvx] \b[ąęń] CłC mmł [ąę][mnrfhj] [ąę]s\b [bdfghklmnpstvwz]ć ć(?![mw])C "
        r"[aeouy][ąę]",
    ),
    Language(
        "Czech and Slovak",
        3,
        "íáéěýčřžš ůúťľň ďôäó ĺŕ",
        r"(?<![bdfmnptv])ě [ěůĺŕ]V V[ůĺŕ] \b[ěůýĺŕ] [qw] [ňďť][eiíě] [ĺŕ]\b [čř]y "
        r"(?<!V)(?<!it)ř(?!V) čC+es?\b (?<=C)lň "
        r"ř[dglnrsv] [hjlnrs]ř č[dfgmprs] ď(?![auoáů]|\b) ň(?![auoáůs]|\b) ý(?<!Cý) ý[aeiou]",
    ),
    Language("Hungarian", 2, "éá öóőüí úű", r"[őű][aouy] [aou][őű] [qw] őes\b [bcpv]ő(?=e)"),
    Language("Romanian", 2, "ă ţş îâ", r"ă[aoe] [kqwy] ţC \bî(?![nm]) ş(?![ctn])C \bCş"),
    Language(
        "Croatian and Slovene",
        2,
        "čšžć đ",
        r"[qwxy] č[dfgps] (?<![aiou])čC+es?\b č[mrv]es?\b \bćC [ćđ](?![nk])C (?<![pš])(?<=C)ć "
        r"(?<![rlndjš])(?<=C)č đ\b",
    ),
    Language("German", 0.5, _GERMAN.letters, _GERMAN.unusual),
)
TURKISH = (
    Language(
        "Turkish",
        4,
        "ı üşçğöİ âîû",
        r"(?<!V)ğ [qwx] [aeiou]ı ı[aeiou] [eöü]C+ı [ıou]ğ[ei] i[aeiou] \bCC ch ovı [îû] "
        r"(?<![klh])â",
    ),
)
BALTIC = (
    Language(
        "Lithuanian",
        0.5,
        "ėšųįąžč ūę",
        r"č(?![ie]) [qwx] [ėąęųū][aeou] [aeou][ėūųąę] iė [ąę](?![jsšž]|\b) ų(?!j|si|s?\b) "
        r"[ei]tą\b [aeiot][rt]įs?\b msų \Bį(?![sšž]|\b) "
        r"ll|mm|nn|pp|rr|ss|tt c(?![ehiy])",
    ),
    Language(
        "Latvian",
        0.4,
        "āēīš ūņļžķ ģč",
        r"[qwxy] [ēīū]V ā[eou] [eo][āēīū] V[ēīū] [ķģļņ](?![sšķģļņkt])C C[ķģ]C pp|ss c[hl] "
        r"ā[mn](?:i?c|e) \bā(?![dtr]) \bārV",
    ),
    _ESTONIAN,
)
VIETNAMESE = (
    Language(
        "Vietnamese",
        0.5,
        "\u0301\u0300\u0323ưôêơđâàá\u0309 \u0303ăíóúéùè",
        r"(?:C|^)[\u0300-\u0323] \Bđ [fjwz] VC+V",
    ),
)

_CONSONANT_RUN = "[бвгджзклмнпрстфхцчшщ]{5}"
CYRILLIC = (
    Language(
        "Russian",
        5,
        "оеаинтсрвл кмдпуяызьбгчйж хшюцщэфъё",
        rf"\b[ьъы] (?<![аеиоуыэюя])й(?!о) [аеиоуыэюя][ыьъ] {_CONSONANT_RUN}",
    ),
    Language(
        "Ukrainian, Bulgarian and Serbian",
        2,
        "оаинетірвс клудмпязьбгчйжъј хшюцщфїєљњћђџѓќґ",
        rf"\bь (?<![аеиоуіюя])й(?!о) {_CONSONANT_RUN}",
    ),
)
GREEK = (
    Language(
        "Greek",
        1.5,
        "αοετινσρηςκπμλυάέίόή ωγδύώχθφ βξζψϊϋΐΰ",
        r"ς\B \bς [άέήίόύώ]\w*[άέήίόύώ]",
    ),
)
HEBREW = (Language("Hebrew", 1, "יוהלאמרתבנש םעדחקכפסןגט צזךףץ", r"[םןךףץ]\B [מנכ]\b"),)
ARABIC = (
    Language(
        "Arabic and Persian", 1.5, "اليمونرتبة عدسفهكقأحج شطصىخإزثضذغئءظآؤپچژگک", r"[ةى]\B \bة"
    ),
)
THAI = (
    Language(
        "Thai",
        1,
        "านรอกเงม่ยล้วดทัีสติะ ปบคหแพขจไชืใู็ุำโึ์ ถซผณศษธภญฟฉฐฝฮฤฏฎฑฒฆฬฌๆฯ๊๋",
        r"(?<![\u0e01-\u0e4e])[\u0e30-\u0e3a\u0e47-\u0e4e] [\u0e40-\u0e44](?![\u0e01-\u0e2e])",
    ),
)


@dataclass(frozen=True)
class Script:
    """Writing with two bytes a character, of which `everyday` are the codes in common use."""

    share: float
    commonest: str
    everyday: range


CHINESE = Script(
    8,
    "男女是否无有死亡存活生年龄性别时间状态组治疗对照期病人者号日月天数名的一不中王李张刘陈",
    range(0xB0A1, 0xD7FA),
)
TRADITIONAL_CHINESE = Script(
    2,
    "男女是否無有死亡存活生年齡性別時間狀態組治療對照期病人者號日月天數名的一不中王李張劉陳",
    range(0xA440, 0xC67F),
)
JAPANESE = Script(
    5,
    "男女死亡生存年齢性別群有無ー"
    + "".join(map(chr, [*range(0x3041, 0x3094), *range(0x30A1, 0x30F7)])),
    range(0x889F, 0x9873),
)
KOREAN = Script(
    3,
    "이다의는에하을가고지기로사한서리자도시대정인수일어나아부있를구전상보제적주성해스장그여남"
    "화동원조치소용문면비연경계만위신유마무오우공개선생간니거라관방재과학국내은진중요세식실미"
    "회모물터트드명행데포결분발교바안입설합습없음호번력료환군약예존망령별태김박최강윤임영민현",
    range(0xB0A1, 0xC8FF),
)
