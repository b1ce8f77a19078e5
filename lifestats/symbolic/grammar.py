"""The grammar of mathematics, as a recursive descent over tokens. Nothing is ever run.

It is written by hand because what a token means depends on the rest of the text: whether S(t) is a
function, whether d closes an integral, whether t_i is a term of a sum.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import sympy

from lifestats.errors import InputError
from lifestats.symbolic import building, grammar_calculus, grammar_conditions, grammar_names
from lifestats.symbolic.lexer import Lexer
from lifestats.symbolic.notation import Domain
from lifestats.symbolic.survey import CLOSERS, NAMES, Survey
from lifestats.symbolic.tokens import Token, error_at
from lifestats.symbolic.vocabulary import FUNCTIONS

DEEPEST_NESTING = 100
_BIG_OPERATORS = ("int", "sum", "prod", "lim")
_STARTERS = {"number", *NAMES, *CLOSERS, "frac", "binom", "root", "partial", *_BIG_OPERATORS}
_STARTERS |= {"cases", "floor", "ceil"}


class Grammar:
    """One pass over one text."""

    def __init__(
        self,
        text: str,
        names: Collection[str],
        domains: Mapping[str, Domain | sympy.Symbol],
        default: Callable[[str], Domain],
        functions: Collection[str] = (),
        count: str = "n",
    ) -> None:
        self.default, self.count = default, count
        self.text, self.declared, self.domains = text, {*names, *domains}, domains
        lexer = Lexer(text, self.declared)
        self.survey = Survey(lexer.tokens, self.declared, functions)
        self.tokens, self.notes = self.survey.tokens, lexer.notes + self.survey.notes
        self.indices, self.functions = self.survey.indices, self.survey.functions
        self.at = self.depth = self.open_integrals = 0
        self.inside_bars = False
        self.long_numbers: set[sympy.Rational] = set()

    # Looking at tokens

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.at + ahead, len(self.tokens) - 1)]

    def advance(self) -> Token:
        self.at += 1
        return self.peek(-1)

    def accept(self, *kinds: str) -> Token | None:
        return self.advance() if self.peek().kind in kinds else None

    def fail(self, token: Token, cause: str, remedy: str) -> InputError:
        return error_at(self.text, token.position, cause, remedy)

    def is_d(self, ahead: int = 0) -> bool:
        token = self.peek(ahead)
        return token.kind == "partial" or (token.kind == "name" and token.name == "d")

    def is_known(self, token: Token) -> bool:
        return token.kind == "name" and token.name in FUNCTIONS and token.name not in self.declared

    def is_touching(self, ahead: int = 0) -> bool:
        """Whether no space comes before a token."""
        position = self.peek(ahead).position
        return not self.text[position - 1 : position].isspace()

    def symbol(self, token: Token) -> sympy.Expr:
        return grammar_names.symbol(self, token)

    # From the loosest binding to the tightest

    def sides(self) -> tuple[list[sympy.Expr], list[str]]:
        """The whole text: expressions, and the ``=`` or ``≈`` between each two."""
        if self.survey.depth > DEEPEST_NESTING:
            raise self._too_deep(self.survey.deepest)
        try:
            sides, signs = [grammar_conditions.conditional(self)], []
            while sign := self.accept("=", "≈", "∝"):
                signs.append(sign.kind)
                sides.append(grammar_conditions.conditional(self))
        except building.Refusal as refusal:
            raise self.fail(self.peek(-1), *refusal.args) from None
        except (InputError, RecursionError):
            raise
        except Exception:  # SymPy objects to nonsense with errors of every kind.
            remedy = "Check the arguments of the function or operator that ends here."
            raise self.fail(self.peek(-1), "This has no meaning as mathematics", remedy) from None
        token = self.peek()
        if token.kind in CLOSERS.values():
            raise self.fail(token, "This bracket was never opened", "Remove it, or open it.")
        if token.kind != "end":
            remedy = "Write decimals with a point." if token.kind == "," else "Remove it."
            if token.kind in grammar_conditions.COMPARISONS:
                remedy = "Give a formula or an equation, not an inequality."
            raise self.fail(token, f"{token.text!r} cannot come here", remedy)
        return sides, signs

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            terms.append(self.product() if sign.kind == "+" else -self.product())
        total = building.within_limits(sympy.Add(*terms))
        if self.depth < 3 and total.has(sympy.zoo, sympy.nan, sympy.AccumBounds):
            remedy = "Look for a division by zero, or the logarithm of zero."
            raise self.fail(self.peek(-1), "What ends here has no value", remedy)
        return total

    def product(self) -> sympy.Expr:
        factors, divided = [self.signed(self.power)], False
        while True:
            if sign := self.accept("*", "/"):
                divided = sign.kind == "/"
                factor = self.signed(self.power)
                factors.append(self._inverse(factor) if divided else factor)
            elif self.starts_factor():
                if self.peek().kind == "number" and self.peek(-1).kind == "number":
                    remedy = "Put * between them, or remove the space."
                    raise self.fail(self.peek(), "Two numbers stand side by side", remedy)
                if divided:
                    self.notes.append(
                        "Only the first factor after / divides: a/bc was read as (a/b)*c."
                    )
                factors.append(self.power())
            else:
                break
        product = building.multiplied(factors)
        if self.peek().kind == "|" and self.peek(1).kind == "_" and not self.inside_bars:
            self.advance()
            return grammar_calculus.evaluated(self, product)
        return product

    def _inverse(self, divisor: sympy.Expr) -> sympy.Expr:
        if divisor == 0:
            raise self.fail(self.peek(-1), "A division by zero has no value", "Check the divisor.")
        return 1 / divisor

    def starts_factor(self) -> bool:
        if self.open_integrals and self.is_d() and self.peek(1).kind in NAMES:
            return not self._closes_integral()
        if self.peek().kind == "|":
            return not self.inside_bars and self.peek(1).kind != "_"
        return self.peek().kind in _STARTERS

    def _closes_integral(self) -> bool:
        # In "d u du" the first d is a letter, since a differential written as one word follows.
        is_last = self.is_touching(1) or self.at >= self.survey.last_differential
        return self.peek().kind == "name" and not self.is_known(self.peek(1)) and is_last

    def signed(self, operand: Callable[[], sympy.Expr]) -> sympy.Expr:
        negative = False
        while sign := self.accept("+", "-"):
            negative ^= sign.kind == "-"
        return -operand() if negative else operand()

    def _too_deep(self, token: Token) -> InputError:
        cause = f"The formula is nested more than {DEEPEST_NESTING} deep"
        return self.fail(token, cause, "Write it with fewer brackets.")

    def power(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > DEEPEST_NESTING + 1:
            raise self._too_deep(self.peek())
        is_e = self.peek().kind == "name" and self.peek().name == "e" and "e" not in self.declared
        is_e &= self.peek(1).kind == "^"
        base = self.atom()
        while sign := self.accept("!", "%"):
            if sign.kind == "!" and self.peek().kind == "!":
                raise self.fail(sign, "!! could mean two things", "Write (n!)!, or a product.")
            base = building.call("factorial", [base]) if sign.kind == "!" else base / 100
        if self.accept("^"):
            is_signed = self.peek().kind == "-"
            is_bare = self.peek(is_signed).kind not in CLOSERS
            is_number = self.peek(is_signed).kind == "number"
            base = building.power(sympy.E if is_e else base, self.signed(self.power))
            runs_on = self.starts_factor() or (is_e and self.peek().kind in ("*", "/"))
            is_tight = self.is_touching() and self.peek().kind in NAMES and not is_number
            if is_bare and runs_on and (is_e or is_signed or is_tight):
                self.notes.append(
                    "Only the first factor after ^ is in the power: a^bc was read as (a^b)*c."
                )
        building.tally(self.long_numbers, base)
        self.depth -= 1
        return base

    def atom(self) -> sympy.Expr:
        if (derivative := grammar_calculus.derivative(self)) is not None:
            return derivative
        token = self.advance()
        if token.kind == "number":
            return building.literal(token.text)
        if token.kind in NAMES:
            return grammar_names.named(self, token)
        if token.kind in CLOSERS:
            value = self.enclosed(token, self._group)
            is_evaluated = token.kind == "[" and self.peek().kind == "_"
            return grammar_calculus.evaluated(self, value) if is_evaluated else value
        if token.kind in ("floor", "ceil"):
            return building.call(token.kind, [self.enclosed(token, self.sum)])
        if token.kind == "cases":
            return grammar_conditions.cases(self, token)
        if token.kind == "|":
            return sympy.Abs(self.enclosed(token, self.sum))
        if token.kind == "frac":
            return self.argument(one_digit=True) * self._inverse(self.argument(one_digit=True))
        if token.kind == "binom":
            return building.call("binomial", [self.argument(one_digit=True) for _ in "nk"])
        if token.kind == "root":
            opener = self.accept("[") if token.text != "√" else None
            degree = self.enclosed(opener, self.sum) if opener else sympy.Integer(2)
            is_bare = self.peek().kind not in CLOSERS
            value = building.power(self.power() if is_bare else self.atom(), 1 / degree)
            if is_bare and self.starts_factor():
                self.notes.append("Only the first factor after a root sign is under it.")
            return value
        if token.kind in _BIG_OPERATORS:
            return grammar_calculus.big_operator(self, token)
        if token.kind == "end":
            raise self.fail(token, "The formula stops short", "Add a number, a name or a bracket.")
        remedy = "Put a number, a name or an opening bracket before it."
        raise self.fail(token, f"{token.text!r} has nothing to act on", remedy)

    def _group(self) -> sympy.Expr:
        """What is in a bracket. A condition there counts 1 if it holds and 0 if not."""
        value = grammar_conditions.value_or_condition(self)
        if not isinstance(value, sympy.Expr):
            return sympy.Piecewise((1, value), (0, True))
        if self.accept("over"):
            return value * self._inverse(self.sum())
        if self.accept("choose"):
            return building.call("binomial", [value, self.sum()])
        return grammar_calculus.at_values(self, value) if self.accept("at") else value

    def enclosed(self, opener: Token, inside: Callable[[], Any]) -> Any:
        saved = self.inside_bars, self.open_integrals
        self.inside_bars, self.open_integrals = opener.kind == "|", 0
        value = inside()
        self.inside_bars, self.open_integrals = saved
        closer = CLOSERS.get(opener.kind, "|" if opener.kind == "|" else "]")
        if self.accept(closer):
            return value
        if self.peek().kind in ("end", *CLOSERS.values()):
            raise self.fail(opener, "This bracket is never closed", f"Add the closing {closer}.")
        remedy = f"Close the bracket with {closer} first. Decimals take a point."
        raise self.fail(self.peek(), f"{self.peek().text!r} cannot come here", remedy)

    def argument(self, one_digit: bool = False) -> sympy.Expr:
        r"""One argument of a LaTeX command: a group, or one character as in \frac12."""
        token = self.peek()
        if one_digit and token.kind == "number" and len(token.text) > 1 and token.text.isdigit():
            self.tokens[self.at] = Token("number", token.text[1:], token.position + 1)
            return sympy.Integer(token.text[0])
        if token.kind in NAMES and not self.is_known(token):
            is_constant = token.kind == "name" and token.name in ("pi", "infinity", "inf", "oo")
            return self.atom() if is_constant else self.symbol(self.advance())
        return self.atom()

    def arguments(self) -> list[Any]:
        """What a function is applied to. A bar, as in S(t | x), divides them as a comma does."""

        def listed() -> list[Any]:
            items = [self._item()]
            while self.accept(","):
                items.append(self._item())
            return items

        return self.enclosed(self.advance(), listed)

    def _item(self) -> Any:
        """An argument: an expression, a condition, or a bracketed list of these."""
        if self.peek().kind == "(" and self.survey.inside(self.at, ","):
            return tuple(self.arguments())
        return grammar_conditions.value_or_condition(self)
