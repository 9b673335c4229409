"""A document for pdfLaTeX and BibTeX, with its tables and figures in files of their own."""

from collections.abc import Sequence
from itertools import groupby

from reports.document import Block, Code, Figure, Heading, Items, Paragraph, Prose, Table, references
from reports.render.bibtex import cite_key
from reports.render.latex_text import flowing

_PREAMBLE = r"""% Build: pdflatex report && bibtex report && pdflatex report && pdflatex report
\documentclass[a4paper]{article}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\usepackage[margin=15mm,includefoot]{geometry}
\usepackage{booktabs,graphicx,float}
% Here each table stays in its section; in a paper they float.
\floatplacement{table}{H}
\floatplacement{figure}{H}
\renewenvironment{table*}{\begin{table}}{\end{table}}
% A heading low on a page moves to the next, with its first table.
\makeatletter
\newcommand{\room}{\par\if@nobreak\else\vspace{0pt plus 5cm}\penalty-200\vspace{0pt plus -5cm}\fi}
\makeatother
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\sloppy\raggedbottom
\begin{document}"""
_HEADINGS = {1: r"{{\LARGE\bfseries {}\par}}", 2: r"\room\section{{{}}}", 3: r"\room\subsection{{{}}}"}


def to_latex(blocks: Sequence[Block]) -> str:
    """The document. It expects ``tables/NAME.tex``, ``figures/NAME.pdf`` and ``report.bib``."""
    parts = [_PREAMBLE]
    for plots, run in groupby(blocks, lambda block: isinstance(block, Figure)):
        texts = list(map(_block, run))
        if plots:
            pairs = ("\\hfill\n".join(texts[n : n + 2]) for n in range(0, len(texts), 2))
            texts = [f"\\begin{{figure}}\n{pair}\n\\end{{figure}}" for pair in pairs]
        parts += texts
    if references(blocks):
        parts.append("\\bibliographystyle{unsrt}\n\\bibliography{report}")
    return "\n\n".join([*parts, "\\end{document}\n"])


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return _HEADINGS[level].format(flowing(text))
        case Paragraph(text, strong):
            return rf"\textbf{{{flowing(text)}}}" if strong else flowing(text)
        case Prose(parts, lead):
            text = "".join(
                flowing(part) if isinstance(part, str) else rf"~\cite{{{cite_key(part)}}}" for part in parts
            )
            return rf"\textbf{{{flowing(lead)}}} {text}" if lead else text
        case Items(items):
            return "\n".join(
                [r"\begin{itemize}", *(rf"\item {flowing(item)}" for item in items), r"\end{itemize}"]
            )
        case Code(text):
            return rf"{{\raggedright\small\ttfamily {flowing(text, typographic=False)}\par}}"
        case Table():
            return "\n".join(rf"\input{{tables/{table.name}}}" for table in block.narrow or [block])
        case Figure():
            return (
                "\\begin{minipage}[t]{0.49\\linewidth}\\vspace{0pt}\n"
                "\\includegraphics[width=\\linewidth,height=0.8\\textheight,keepaspectratio]"
                f"{{figures/{block.name}.pdf}}\n"
                f"\\caption{{{flowing(block.caption)}}}\\label{{fig:{block.name}}}\n"
                "\\end{minipage}"
            )
