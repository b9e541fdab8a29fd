"""The simulated bench: emulators behind PyVISA, a fixture that is a circuit, and the chip."""
