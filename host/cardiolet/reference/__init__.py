"""The float reference: the readable, causal specification of what the device computes."""
