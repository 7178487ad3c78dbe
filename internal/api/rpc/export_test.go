package rpc

// The limits that tests reach from outside.
const (
	MaxRequestBytes        = maxRequestBytes
	MaxBatch               = maxBatch
	MaxInFlight            = maxInFlight
	MaxSubscriptions       = maxSubscriptions
	MaxSocketSubscriptions = maxSocketSubscriptions
	MaxClientFilters       = maxClientFilters
)

// Announce gives every subscriber a head.
func (s *Server) Announce(head []byte) { s.heads.announce(head) }

// Subscriptions counts the subscriptions.
func (s *Server) Subscriptions() int {
	s.heads.mu.Lock()
	defer s.heads.mu.Unlock()
	return s.heads.total
}

// Occupy takes places from the requests in flight, once they are free.
func (s *Server) Occupy(places int64) error { return s.inFlight.Acquire(s.ctx, places) }

// Vacate gives them back.
func (s *Server) Vacate(places int64) { s.inFlight.Release(places) }
