"""The works that the methods of results cite."""

from collections.abc import Iterable

from symbolic_polling.notation.names import tex_text

_WORKS = {  # by the words with which a method cites each
    "Boxma and Weststrate": (
        "O.J. Boxma and J.A. Weststrate",
        "Waiting times in polling systems with Markovian server routing",
        "CWI report BS-R8905, 1989",
    ),
    "(Boxma, 4": (
        "O.J. Boxma",
        "Workloads and waiting times in single-server systems with multiple customer classes",
        "CWI report BS-R8906, 1989",
    ),
    "Boxma, Kella": ("O.J. Boxma, O. Kella and K.M. Kosiński", "Queue lengths and workloads in polling systems", ""),
    "Fayolle": (
        "G. Fayolle and J.-M. Lasgouttes",
        "A state-dependent polling model with Markovian routing",
        "1994, arXiv:1207.3233",
    ),
    "Kim, Ryu": (
        "D.W. Kim, W. Ryu, K.P. Jun, B.U. Park and H.D. Bae",
        "Waiting times in polling systems with Markov-modulated Poisson process arrival",
        "J. Korean Statistical Society 26(3), 1997",
    ),
}


def references(methods: Iterable[str]) -> str:
    text = " ".join(methods)
    items = [
        rf"\bibitem{{work{number}}} {tex_text(authors)}, \emph{{{title}}}{f', {place}' * bool(place)}."
        for number, (words, (authors, title, place)) in enumerate(_WORKS.items(), 1)
        if words in text
    ]
    return "\n".join([r"\begin{thebibliography}{9}", *items, r"\end{thebibliography}"]) if items else ""
