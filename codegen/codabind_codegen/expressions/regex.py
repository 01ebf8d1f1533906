"""PCRE patterns, as CODA compiles them, in a spelling that means the same to Python's `re`."""

from __future__ import annotations

import re
import warnings

from codabind import SpecError


class UnsupportedPatternError(SpecError):
    """A pattern that Python cannot be made to read as PCRE does."""


_HORIZONTAL, _VERTICAL = rb"\t\x20\xa0", rb"\n-\r\x85"
_SETS = {b"h": _HORIZONTAL, b"v": _VERTICAL}
_POSIX = {
    b"alnum": rb"0-9A-Za-z",
    b"alpha": rb"A-Za-z",
    b"ascii": rb"\x00-\x7f",
    b"blank": rb"\t\x20",
    b"cntrl": rb"\x00-\x1f\x7f",
    b"digit": rb"0-9",
    b"graph": rb"\x21-\x7e",
    b"lower": rb"a-z",
    b"print": rb"\x20-\x7e",
    b"punct": rb"\x21-\x2f\x3a-\x40\x5b-\x60\x7b-\x7e",
    b"space": rb"\s",
    b"upper": rb"A-Z",
    b"word": rb"\w",
    b"xdigit": rb"0-9A-Fa-f",
}
_OUTSIDE_SETS = {
    b"$": rb"\Z",  # CODA asks for DOLLAR_ENDONLY
    rb"\z": rb"\Z",
    rb"\Z": rb"(?=\n?\Z)",
    rb"\A": rb"\A",
    rb"\B": rb"(?!\b)",  # Python's own does not match in an empty text
    rb"\N": rb"[^\n]",
    rb"\R": rb"(?>\r\n|[" + _VERTICAL + b"])",
    rb"\h": b"[" + _HORIZONTAL + b"]",
    rb"\H": b"[^" + _HORIZONTAL + b"]",
    rb"\v": b"[" + _VERTICAL + b"]",
    rb"\V": b"[^" + _VERTICAL + b"]",
    b"{": rb"\{",  # such as {,2}, which only Python takes for a count
}
_ESCAPE = (
    rb"\\(?:Q.*?(?:\\E|\Z)|x\{[0-9A-Fa-f]+\}|x[0-9A-Fa-f]{0,2}|0[0-7]{0,2}|[0-9]+|k<\w+>|c.|.|\Z)"
)
_POSIX_CLASS = rb"\[:\^?\w+:\]"
_IN_SET = re.compile(b"|".join((_ESCAPE, _POSIX_CLASS, b".")), re.DOTALL)
_TOKEN = re.compile(
    _ESCAPE + rb"|\(\?#[^)]*\)|\(\?[<']\w+[>']|\(\?[-^A-Za-z]+[:)]|\{[0-9]+(?:,[0-9]*)?\}|\[\^?|.",
    re.DOTALL,
)


def translate(pattern: bytes) -> bytes:
    parts, position = [], 0
    try:
        while token := _TOKEN.match(pattern, position):
            text, position = _outside(token[0]), token.end()
            if token[0] in (b"[", b"[^"):
                if re.compile(_POSIX_CLASS).match(pattern, token.start()):
                    raise SpecError("a class such as [:digit:] belongs inside brackets")
                members, position = _set(pattern, position)
                text += members
            parts.append(text)
        with warnings.catch_warnings(action="error"):
            re.compile(b"".join(parts), re.DOTALL)
    except SpecError as error:
        cause = f"in the regular expression, {error.cause}"
        raise type(error)(cause) from None
    except (re.error, Warning, OverflowError, RecursionError) as error:
        detail = error.msg if isinstance(error, re.error) else error
        cause = f"the regular expression is not valid, or needs PCRE: {detail}"
        raise UnsupportedPatternError(cause) from None
    return b"".join(parts)


def _outside(token: bytes) -> bytes:
    if token in _OUTSIDE_SETS:
        return _OUTSIDE_SETS[token]
    if re.fullmatch(rb"\\[1-9]", token):
        return token
    if token.startswith(rb"\k<"):
        return b"(?P=" + token[3:-1] + b")"
    if token.startswith(b"(?#"):
        return b"(?#)"
    if re.fullmatch(rb"\(\?[<']\w+[>']", token):
        return b"(?P<" + token[3:-1] + b">"
    if token.startswith(b"(?") and token[2:-1].strip(b"is-"):
        raise _refusal(token)
    return _escape(token) if token.startswith(b"\\") else token


def _set(pattern: bytes, start: int) -> tuple[bytes, int]:
    """The members of a set with its closing bracket, and where it ends."""
    members = b""
    for match in _IN_SET.finditer(pattern, start):
        token = match[0]
        if token == b"]" and match.start() > start:
            return members + token, match.end()
        if token.startswith(b"[:"):
            if token[2:-2] not in _POSIX:
                raise _refusal(token)
            members += _POSIX[token[2:-2]]
        elif token.startswith(b"\\"):
            members += _SETS.get(token[1:]) or _escape(token)
        else:
            members += _literal(token) if token in b"[]&|~^$" else token
    raise SpecError("a [ is never closed")


def _escape(token: bytes) -> bytes:
    """One that means the same inside a set and outside."""
    letter, rest = token[1:2], token[2:]
    if letter == b"Q":
        return _literal(rest.removesuffix(rb"\E"))
    if letter in (b"x", b"0"):
        code = int(rest.strip(b"{}") or b"0", 16 if letter == b"x" else 8)
        if code < 256:
            return _literal(bytes([code]))
    elif letter == b"c" and rest:
        return _literal(bytes([rest.upper()[0] ^ 0x40]))
    elif letter == b"e":
        return rb"\x1b"
    elif letter and (letter in b"abdDfnrsStwW" or not letter.isalnum()):
        return token
    raise _refusal(token)


def _literal(data: bytes) -> bytes:
    return b"".join(rb"\x%02x" % byte for byte in data)


def _refusal(token: bytes) -> UnsupportedPatternError:
    return UnsupportedPatternError(f"{token[:20].decode('latin-1')} is not supported")
