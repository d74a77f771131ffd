"""`wavemi train --help`. Hydra's own takes seconds, as it loads the configuration again for every group."""

import textwrap
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

_GROUPS = (
    "experiment study data protocol budget control spatial transform features model trainer augment "
    "few_trials callbacks logger debug"
)

_TEXT = """\
Decode motor imagery from EEG with wavelet methods.

  wavemi train experiment=superlet_resnet18 data=physionet 'data.subjects=[2,7]'
  wavemi train experiment=csp_lda data=files data.path='DIR/*.npz' protocol=cross_session
  wavemi train -m experiment=stft_shallow_cnn,modwt_shallow_cnn seed=0,1,2
  wavemi train study=audit experiment=csp_lda

Choose from these groups with group=choice:

{groups}

Change a setting with key=value: seed, output_dir, refit, alignment, data.subjects, trainer.max_epochs, ...
  --cfg job --resolve   print every setting of a command, and run nothing
  --config-dir DIR      also offer the choices in DIR/experiment/, DIR/model/ and so on
  -m                    sweep over values separated by commas
  --hydra-help          Hydra's other flags"""


def train_help(arguments: Sequence[str]) -> str:
    words = [word for argument in arguments for word in argument.split("=", 1)]
    own = [Path(words[i + 1]) for i, word in enumerate(words[:-1]) if word in ("--config-dir", "-cd")]
    roots = [Path(str(files("wavemi.conf"))), *own]
    lines = []
    for group in _GROUPS.split():
        choices = sorted({path.stem for root in roots for path in (root / group).glob("*.yaml")})
        lines.append(
            textwrap.fill(", ".join(choices), 100, initial_indent=f"  {group:12}", subsequent_indent=" " * 14)
        )
    return _TEXT.format(groups="\n".join(lines))
