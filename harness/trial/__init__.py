"""What happens in one trial: sending, the network, receiving and scoring."""
