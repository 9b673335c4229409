"""The losses of RTP streams in pcap and pcapng files: records, then headers, then streams."""
