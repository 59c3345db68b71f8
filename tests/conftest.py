"""Makes the checkout importable as `point_integral`."""

import checkout

checkout.load()
