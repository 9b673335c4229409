"""Packets and forward error correction."""
