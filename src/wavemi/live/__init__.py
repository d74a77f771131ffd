"""Decoding over Lab Streaming Layer (LSL), and testing on recordings how that would go."""
