"""What is known of OTP and of common dependencies, as tables."""
