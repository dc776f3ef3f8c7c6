"""Asking TLC and real OTP, and holding their answers to the step function."""
