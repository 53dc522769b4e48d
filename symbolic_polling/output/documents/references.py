"""The works that the methods of results cite."""

import re
from typing import NamedTuple

from symbolic_polling.notation.names import tex_text
from symbolic_polling.notation.prose import tex_prose


class _Work(NamedTuple):
    cue: str  # a pattern in the methods that rest on it
    authors: str
    title: str
    place: str = ""


_WORKS = {
    "boxma-weststrate": _Work(
        "Boxma and Weststrate|routing chain",
        "O.J. Boxma and J.A. Weststrate",
        "Waiting times in polling systems with Markovian server routing",
        "CWI report BS-R8905, 1989",
    ),
    "boxma": _Work(
        r"\(Boxma, (\d|section)",
        "O.J. Boxma",
        "Workloads and waiting times in single-server systems with multiple customer classes",
        "CWI report BS-R8906, 1989",
    ),
    "boxma-kella-kosinski": _Work(
        "Boxma, Kella", "O.J. Boxma, O. Kella and K.M. Kosiński", "Queue lengths and workloads in polling systems"
    ),
    "fayolle-lasgouttes": _Work(
        "Fayolle|trace of a matrix|Fourier transform of a row",
        "G. Fayolle and J.-M. Lasgouttes",
        "A state-dependent polling model with Markovian routing",
        "1994, arXiv:1207.3233",
    ),
    "kim": _Work(
        "Kim, Ryu",
        "D.W. Kim, W. Ryu, K.P. Jun, B.U. Park and H.D. Bae",
        "Waiting times in polling systems with Markov-modulated Poisson process arrival",
        "J. Korean Statistical Society 26(3), 1997",
    ),
    "takagi": _Work(
        "Taylor expansion|covariances of equal|exact mean waits",
        "H. Takagi",
        "Analysis of Polling Systems",
        "MIT Press, 1986",
    ),
    "resing": _Work(
        r"generating functions(?!.*Fayolle)",
        "J.A.C. Resing",
        "Polling systems and multitype branching processes",
        "Queueing Systems 13, 1993",
    ),
    "boxma-levy-yechiali": _Work(
        "rounds? between two",
        "O.J. Boxma, H. Levy and U. Yechiali",
        "Cyclic reservation schemes for efficient operation of multiple-queue single-server systems",
        "Annals of Operations Research 35, 1992",
    ),
    "blanc": _Work(
        "Blanc",
        "J.P.C. Blanc",
        "Performance evaluation of polling systems by means of the power-series algorithm",
        "Annals of Operations Research 35, 1992",
    ),
}


class Bibliography:
    """The works are numbered as they are first cited."""

    def __init__(self) -> None:
        self._cited: dict[str, _Work] = {}

    def citing(self, method: str) -> str:
        """Return the words of a method in LaTeX, and then its citations."""
        works = {key: work for key, work in _WORKS.items() if re.search(work.cue, method)}
        self._cited |= works
        return tex_prose(method.replace("Pade ", "Padé ")) + rf"~\cite{{{','.join(works)}}}" * bool(works)

    def source(self) -> str:
        items = [
            rf"\bibitem{{{key}}} {tex_text(authors)}, \emph{{{title}}}{f', {place}' * bool(place)}."
            for key, (_, authors, title, place) in self._cited.items()
        ]
        return "\n".join([r"\begin{thebibliography}{9}", *items, r"\end{thebibliography}"]) if items else ""
