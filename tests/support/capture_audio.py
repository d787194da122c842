"""Records SOURCE to OUT.npy in a process of its own, as ALSA is set up by the environment.

After a failure it prints why, and tries again when given a line.
"""

import sys

import numpy as np
from live import read_until

from brainswitch.sources import SourceError, make_source

text, samples, out = sys.argv[1:]
source = make_source("doppler", text)
while True:
    source.open()
    try:
        np.save(out, read_until(source, lambda count: count >= int(samples)))
        break
    except SourceError as error:
        print(error, flush=True)
        input()
    finally:
        source.close()
