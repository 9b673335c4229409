"""What a scheme or a channel declares and implements, and how plugins are found."""
