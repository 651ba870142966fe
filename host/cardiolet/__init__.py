"""Train an ECG arrhythmia monitor, run it on an ESP32 and check it against its float reference."""
