"""What a PPG gives beside its beats: its shape, and a rate that lasts through movement."""
