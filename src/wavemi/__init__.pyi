from wavemi.data.trials import Trials
from wavemi.decoding.decoder import Decoder
from wavemi.errors import InputError

__all__ = ["Decoder", "InputError", "Trials"]
