package batch

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	mriio "github.com/jointmri/jointmri/io"
)

// settings are the fields of a job that bear on its images, by name. Those that are zero
// are left out, so that an option that a later version adds makes no earlier image stale.
type settings map[string]string

// incidental are the fields of job.Spec that change no image.
var incidental = []string{"Input", "Outputs", "Command", "Version", "Notes", "Memory", "Alone", "Progress", "Strict"}

func settingsOf(spec job.Spec) settings {
	s := settings{}
	spec.Options.Samples, spec.Options.Seed = 0, 0 // see draws
	for field, value := range reflect.ValueOf(spec).Fields() {
		if !slices.Contains(incidental, field.Name) {
			s.add(field.Name, value)
		}
	}
	return s
}

func (s settings) add(name string, v reflect.Value) {
	switch {
	case v.IsZero() || v.Kind() == reflect.Func:
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			s.add(name+"."+field.Name, value)
		}
	case v.Kind() == reflect.Pointer:
		s[name] = "given" // even if what it points to is zero
		s.add(name, v.Elem())
	default:
		s[name] = fmt.Sprint(v)
	}
}

func (s settings) String() string {
	var b strings.Builder
	for _, name := range slices.Sorted(maps.Keys(s)) {
		fmt.Fprintf(&b, "%s=%q\n", name, s[name])
	}
	return b.String()
}

// sharedNames are the inputs that every task reads: the mask, the maps, the trajectory, and any other option that names a file.
func sharedNames(read mriio.Options) []string {
	names := slices.DeleteFunc([]string{read.Mask, read.Maps, read.Trajectory, read.Sequence}, func(name string) bool { return name == "" })
	read.Mask, read.Maps, read.Trajectory, read.Sequence, read.Axes, read.Variable = "", "", "", "", "", ""
	for _, value := range reflect.ValueOf(read).Fields() {
		if value.Kind() == reflect.String && !value.IsZero() && len(mriio.InputFiles(value.String())) > 0 {
			names = append(names, value.String())
		}
	}
	return names
}
