"""Print the median milliseconds of a live decision, on one core: python decisions.py DECODER

It uses only what every release offers. The stream is noise on 22 channels at 250 Hz, in pieces of 0.1 s.
"""

import sys
import time

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from wavemi import Decoder
from wavemi.data.channels import CHANNEL_SETS

torch.set_num_threads(1)
threadpool_limits(1)
names, random = [*CHANNEL_SETS["motor"], "Pz"], np.random.default_rng(0)
stream, seconds = Decoder.load(sys.argv[1]).stream(sfreq=250, ch_names=names), []
while len(seconds) < 1000:
    chunk, start = random.normal(0, 10, (len(names), 25)), time.perf_counter()
    if stream.push(chunk).valid.any():
        seconds.append(time.perf_counter() - start)
print(1000 * np.median(seconds))
