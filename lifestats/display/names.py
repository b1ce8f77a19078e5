"""How a symbol's name is spelt: ``base``, then ``_accent``, then ``_subscript``."""

import re

GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ζ": "zeta",
    "η": "eta", "θ": "theta", "ι": "iota", "κ": "kappa", "λ": "lambda", "μ": "mu", "ν": "nu",
    "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau", "υ": "upsilon", "φ": "phi",
    "χ": "chi", "ψ": "psi", "ω": "omega", "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta",
    "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi", "Σ": "Sigma", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
ACCENTS = ("hat", "bar", "tilde", "dot", "mathring")


def is_spellable(name: str) -> bool:
    """Whether a name can be typed without backticks."""
    return bool(re.fullmatch(r"[A-Za-z]+\d*(_([A-Za-z0-9]+|\{[\w+\-,]+\}))*", name))


def latex_name(name: str) -> str:
    r"""A symbol's name in LaTeX.

    >>> print(latex_name("lambda_hat_0"), latex_name("b1"), latex_name("rate"))
    \hat{\lambda}_{0} b_{1} \mathrm{rate}
    """
    if not is_spellable(name):
        return _upright(name)
    base, *subscripts = name.split("_")
    letters = base.rstrip("0123456789")
    head = _word(letters)
    if subscripts and subscripts[0] in ACCENTS:
        head = f"\\{subscripts.pop(0)}{{{head}}}"
    if letters != base:
        subscripts.insert(0, base[len(letters) :])
    if not subscripts:
        return head
    written = ",".join(part.strip("{}") for part in subscripts)
    return head + "_{" + re.sub("[A-Za-z]+", lambda run: _word(run[0], 3), written) + "}"


def _word(letters: str, shortest_word: int = 2) -> str:
    if letters in GREEK.values():
        return "\\" + letters
    if letters == "l":
        return r"\ell"
    return letters if len(letters) < shortest_word else rf"\mathrm{{{letters}}}"


def _upright(name: str) -> str:
    # Only commands that LaTeX, MathJax and MathML all know, since text mode differs among them.
    special = {"\\": r"\backslash ", "^": r"\wedge ", "~": r"\sim ", " ": r"\ ", "<": "< "}
    special |= {"|": r"\vert ", "`": "'", "\n": r"\ ", "\r": r"\ "}
    special |= {character: "\\" + character for character in "&%$#_{}"}
    return r"\mathrm{" + "".join(special.get(character, character) for character in name) + "}"
