"""Signal processing that the algorithms share: plain functions on `(samples, rate_hz)`."""
