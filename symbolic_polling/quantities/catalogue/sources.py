"""The words with which methods cite their sources."""

BW = "Boxma and Weststrate"
BKK = "Boxma, Kella and Kosinski"
CAB_FIRST_ORDER = "the first-order expansion of the generating functions at polls (Fayolle and Lasgouttes, 2.1)"
CAB_SECOND_ORDER = "the second-order expansion of the generating functions at polls (Fayolle and Lasgouttes, 2.1)"
PRODUCTS = "the infinite products of the generating functions"
IN_SYMBOLS = "the generating functions at polls"
