"""Arrays as NumPy, MATLAB, Julia and Mathematica print them, rewritten with one row a line."""

import re

_MATHEMATICA = {
    r"(?<=[\d.])`+[\d.]*": "",  # marks of precision
    r"\*\^": "e",
    r"Sqrt\[([\d./]+)\]": r"sqrt(\1)",
    r"(?<=[\d.)]) ([+-]) (?=[^\s,;]*\bI\b)": r"\1",
    r"\|([01]+)[>\u27e9]|[<\u27e8]([01]+)\|": r"\1\2",  # kets as labels
}
# The two ends of array([...], dtype=complex64).
_WRAPPERS = re.compile(r"\b\w+\((?=\s*\[)|(?<=\])\s*(,\s*\w+=(\([^()]*\)|[\w.']+)\s*)*\)")
_BRACKETS_AND_NAMES = re.compile(r"(?m)[\[\]{}]|^\s*\w+ *=(?= *[\[{\d.-].*[\d\]}]\s.*\d)")
_INNERMOST = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
# A whole matrix on one line, as in [1 0; 0 1]. Julia puts the type of its entries in front.
_ROWS_IN_A_LINE = re.compile(
    r"(?:\b[A-Za-z]\w{0,30} ?= ?|ComplexF\d\d)?"
    r"\[(?=[^;\[\]\n]*[\dijm] +-?\d)([^;\[\]\n]*;[^\[\]\n]*)\]"
)
_PADDED_COMPLEX = re.compile(r"(?<=[\d.]) +(?=[+-][\d.]+(e[+-]?\d+)? *j)")


def plain_rows(text: str) -> tuple[str, bool]:
    """Return a text without brackets, and whether one pair of them held all of its lines."""
    for pattern, plain in _MATHEMATICA.items():
        text = re.sub(pattern, plain, text)
    if not _INNERMOST.search(text):
        return re.sub(r"[\[\]{}]", " ", text), False
    if gap := re.search(r"(?m)^[^#%!\n]*?[\s,\[]\.\.\.[\s,\]]", text):
        line = text.count("\n", 0, gap.end() - 1) + 1
        raise ValueError(
            f"line {line} has ... where NumPy left entries out. Save the array with np.save."
        )
    text = _WRAPPERS.sub(lambda wrapper: "\n" * wrapper[0].count("\n"), text)
    text = _PADDED_COMPLEX.sub("", text)
    is_nested = re.search(r"[\[{]\s*[\[{]", text)
    text = re.sub(r"[\]}][ ,]*[\[{]", "]\n[", text)
    if is_nested:
        text = _INNERMOST.sub(_on_one_line, text)
    is_wrapped = not is_nested and any("\n" in row for row in _INNERMOST.findall(text))
    text = _ROWS_IN_A_LINE.sub(_on_many_lines, text)
    return _BRACKETS_AND_NAMES.sub(" ", text), is_wrapped


def _on_many_lines(matrix: re.Match[str]) -> str:
    """Put each row of a matrix on its own line, unless the matrix stands in a comment."""
    line_start = matrix.string.rfind("\n", 0, matrix.start()) + 1
    is_in_comment = re.search("[#%!]|//", matrix.string[line_start : matrix.start()])
    return matrix[0] if is_in_comment else "[" + matrix[1].replace(";", "\n") + "]"


def _on_one_line(row: re.Match[str]) -> str:
    """Move a row's line ends behind it, so that later lines keep their numbers."""
    return row[1].replace("\n", " ") + "\n" * row[1].count("\n")
