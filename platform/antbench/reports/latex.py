"""A report as a LaTeX document whose tables can be lifted into a paper."""

import unicodedata

from antbench.reports.table import Table

_SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    '"': "''",
    "≤": r"$\leq$",
    "\n": " ",
    "\t": " ",
    "ß": r"\ss{}",
    "Ł": r"\L{}",
    "ł": r"\l{}",
    "ø": r"\o{}",
}
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u030c": "v",
    "\u0327": "c",
}
_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθικμνξπρστυφχψω"
} | {"λ": "lambda"}


def _character(character: str) -> str:
    if character in _SYMBOLS or " " <= character <= "~":
        return _SYMBOLS.get(character, character)
    if character in _GREEK:
        return f"$\\{_GREEK[character]}$"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"  # pdflatex would stop at it


def escape(text: str) -> str:
    return "".join(map(_character, text))


def _table(table: Table) -> list[str]:
    def line(cells: list[str], strong: bool = False) -> str:
        return (
            " & ".join(f"\\textbf{{{escape(cell)}}}" if strong else escape(cell) for cell in cells)
            + r" \\"
        )

    return [
        f"\\begin{{longtable}}{{{'l' * table.labels}{'r' * (len(table.columns) - table.labels)}}}",
        f"\\caption{{{escape(table.title)}. {escape(table.caption)}}} \\\\",
        *(
            f"\\toprule {line(table.columns)} \\midrule \\{end}"
            for end in ("endfirsthead", "endhead")
        ),
        *(line(row, index in table.strong) for index, row in enumerate(table.rows)),
        r"\bottomrule",
        r"\end{longtable}",
        "",
    ]


def document(title: str, paragraphs: list[str], tables: list[Table]) -> str:
    lines = [
        "% Compile twice: longtable lines up its columns on the second pass.",
        r"\documentclass{article}",
        r"\usepackage[a4paper,landscape,margin=15mm]{geometry}",
        r"\usepackage{booktabs,longtable}",
        r"\begin{document}",
        f"\\section*{{{escape(title)}}}",
        *(f"{escape(paragraph)}\n" for paragraph in paragraphs),
        r"\small",
        *(line for table in tables for line in _table(table)),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"
