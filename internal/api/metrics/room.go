package metrics

import "github.com/prometheus/client_golang/prometheus"

// Room returns the bytes that are free on the node's disk, and its size.
type Room func() (free, size uint64, err error)

// ShowRoom adds the series about the disk, which a container's node is the best placed to see.
func (m *Metrics) ShowRoom(source Room) { m.registry.MustRegister(source) }

// Describe implements [prometheus.Collector]. It promises nothing, as a disk may not answer.
func (Room) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector].
func (source Room) Collect(to chan<- prometheus.Metric) {
	if free, size, err := source(); err == nil {
		scrape(to).gauge("disk_free_bytes", "Free space on the disk that has the chains.", float64(free))
		scrape(to).gauge("disk_size_bytes", "Size of the disk that has the chains.", float64(size))
	}
}
