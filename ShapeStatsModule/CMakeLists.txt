file(GLOB package CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} shapestats/*.py)

slicerMacroBuildScriptedModule(
  NAME ShapeStatsModule
  SCRIPTS ShapeStatsModule.py ${package}
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT ShapeStatsModule.py)
endif()
