"""The quantities, as functions of a model, each under its record. `[i]` means one entry a queue."""

# isort: off
from symbolic_polling.quantities.catalogue.routing import *  # noqa: F403
from symbolic_polling.quantities.catalogue.tour import *  # noqa: F403
from symbolic_polling.quantities.catalogue.spells import *  # noqa: F403
from symbolic_polling.quantities.catalogue.means import *  # noqa: F403
from symbolic_polling.quantities.catalogue.distributions import *  # noqa: F403
from symbolic_polling.quantities.catalogue.polls import *  # noqa: F403
from symbolic_polling.quantities.record import QUANTITIES as QUANTITIES
