"""What the model and the kernels agree on about emergence angles."""

import math

DEGREE = math.pi / 180  # a product with it is several times as quick as np.radians
LARGEST_SINE = 0.9999
