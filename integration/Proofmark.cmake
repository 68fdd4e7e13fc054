# Commands for CMake 3.20 or later. An output is relative to the current build folder, and an input to the current
# source folder.
#
#   proofmark_verify(OUTPUT FILE... [FLAGS FLAG...])   an object with its proof
#   proofmark_runtime(FOLDER PART...)                  FOLDER/PART.o for each part, and the runtime's headers
#   proofmark_link(OUTPUT OBJECT... [FLAGS FLAG...])   an executable with one theorem, or with FLAGS -r an object
#
# The list PROOFMARK_TARGET has the flags for the first two, such as --march rv32imac --mabi ilp32.

include_guard(GLOBAL)
find_program(PROOFMARK proofmark REQUIRED)

function(_proofmark_paths variable base)
  set(paths "")
  foreach(path IN LISTS ARGN)
    cmake_path(ABSOLUTE_PATH path BASE_DIRECTORY "${base}" NORMALIZE)
    list(APPEND paths "${path}")
  endforeach()
  set(${variable} "${paths}" PARENT_SCOPE)
endfunction()

function(proofmark_verify output)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" FLAGS)
  _proofmark_paths(output "${CMAKE_CURRENT_BINARY_DIR}" "${output}")
  _proofmark_paths(inputs "${CMAKE_CURRENT_SOURCE_DIR}" ${arg_UNPARSED_ARGUMENTS})
  cmake_path(GET output PARENT_PATH folder)
  add_custom_command(
    OUTPUT "${output}"
    COMMAND "${CMAKE_COMMAND}" -E make_directory "${folder}"
    COMMAND "${PROOFMARK}" verify ${inputs} ${PROOFMARK_TARGET} ${arg_FLAGS} -o "${output}" --depfile "${output}.d"
    DEPENDS ${inputs} "${PROOFMARK}"
    DEPFILE "${output}.d"
    VERBATIM)
endfunction()

function(proofmark_runtime folder)
  _proofmark_paths(folder "${CMAKE_CURRENT_BINARY_DIR}" "${folder}")
  foreach(part IN LISTS ARGN)
    add_custom_command(
      OUTPUT "${folder}/${part}.o"
      COMMAND "${PROOFMARK}" runtime "${part}" ${PROOFMARK_TARGET} -o "${folder}"
      DEPENDS "${PROOFMARK}"
      VERBATIM)
  endforeach()
endfunction()

function(proofmark_link output)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" FLAGS)
  _proofmark_paths(output "${CMAKE_CURRENT_BINARY_DIR}" "${output}")
  _proofmark_paths(inputs "${CMAKE_CURRENT_SOURCE_DIR}" ${arg_UNPARSED_ARGUMENTS})
  add_custom_command(
    OUTPUT "${output}"
    COMMAND "${PROOFMARK}" link ${inputs} ${arg_FLAGS} -o "${output}"
    DEPENDS ${inputs} "${PROOFMARK}"
    VERBATIM)
endfunction()
