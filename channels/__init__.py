"""The built-in channels."""

from channels.link import Bottleneck
from channels.markov import GilbertElliottChannel, Independent
from channels.onoff import Lossless, OnOff
from channels.pattern import Pattern
from channels.pcap import Pcap

__all__ = ["Bottleneck", "GilbertElliottChannel", "Independent", "Lossless", "OnOff", "Pattern", "Pcap"]
