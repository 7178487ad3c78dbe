package replay

import "sync"

// meter reports one stage's progress from any goroutine. A nil meter reports nothing.
type meter struct {
	mu          sync.Mutex
	report      func(stage string, done, total int)
	stage       string
	done, total int
}

func newMeter(report func(string, int, int), stage string, total int) *meter {
	if report == nil {
		return nil
	}
	return &meter{report: report, stage: stage, total: total}
}

func (m *meter) add(n int) {
	if m == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done += n
	m.report(m.stage, m.done, m.total)
}
