"""The steps of preparation as the models of format 2 were trained with them."""

from chordcast.preparation.chain import Preparation


class EarlierPreparation(Preparation):
    pass
