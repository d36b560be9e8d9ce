package observe

import "syscall"

const (
	auditArch        = 0xc00000b7
	sysProcessVMRead = syscall.SYS_PROCESS_VM_READV
)

// ownCalls are the calls that this architecture numbers in its own way.
func ownCalls() map[uint64]call {
	return map[uint64]call{
		syscall.SYS_FSTATAT:   {enter: (*tracer).enterLook, name: pathAt(0), flags: 3, frequent: statting},
		291:                   {enter: (*tracer).enterLook, name: pathAt(0), flags: 2}, // statx
		syscall.SYS_RENAMEAT2: {enter: (*tracer).enterRename, source: pathAt(0), name: pathAt(2), flags: 4},
		syscall.SYS_EXECVEAT:  {enter: (*tracer).enterExec, name: pathAt(0), flags: 4},

		syscall.SYS_NAME_TO_HANDLE_AT: opaque("name_to_handle_at"),
		syscall.SYS_OPEN_BY_HANDLE_AT: opaque("open_by_handle_at"),
		syscall.SYS_SETNS:             opaque("setns"),
	}
}
