"""The built-in channels."""

from channels.markov import GilbertElliottChannel, Independent
from channels.onoff import Lossless, OnOff
from channels.pattern import Pattern
from channels.pcap import Pcap

__all__ = ["GilbertElliottChannel", "Independent", "Lossless", "OnOff", "Pattern", "Pcap"]
