package mri

import "sync"

// Progress tells how far a reconstruction has come. A stage may end before Done reaches Total.
// A scan that is solved in several parts reports them all as StageSolve.
type Progress struct {
	Stage       Stage
	Done, Total int
}

func (o Options) report(stage Stage, done, total int) {
	if o.Progress != nil {
		o.Progress(Progress{stage, done, total})
	}
}

// meter adds up the progress of a scan's parts, some of which may run side by side.
type meter struct {
	// report may be nil.
	report func(Progress)
	tasks  int

	mutex sync.Mutex
	// reached has the steps of each task that has begun, and done their sum.
	reached map[int]int
	done    int
}

// ofPart returns the function that one of so many parts of a task reports to. samples says that it ends by drawing from the posterior.
func (m *meter) ofPart(task, part, parts int, samples bool) func(Progress) {
	if m.tasks == 0 { // the scan is still being prepared
		return nil
	}
	if m.report == nil || m.tasks*parts == 1 {
		return m.report
	}
	const steps = 1000
	slowest := StageSolve
	if samples {
		slowest = StageSample
	}
	return func(at Progress) {
		m.mutex.Lock()
		defer m.mutex.Unlock()
		if m.reached == nil {
			m.reached = map[int]int{}
			m.report(Progress{StageCalibrate, 1, 1})
		}
		within := 0
		if at.Stage == slowest {
			within = steps * at.Done / at.Total
		} else if at.Stage > slowest {
			within = steps
		}
		gain := max((part*steps+within)/parts-m.reached[task], 0)
		m.reached[task], m.done = m.reached[task]+gain, m.done+gain
		m.report(Progress{StageSolve, m.done, m.tasks * steps})
	}
}
