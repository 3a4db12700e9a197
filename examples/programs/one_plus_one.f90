! A (1+1) evolution strategy with the one-fifth rule, as a solver for antbench.
!
!     gfortran -O2 -o one_plus_one one_plus_one.f90
!     antbench solve bbob/f1 --solver ./one_plus_one
program one_plus_one
    use iso_fortran_env, only: output_unit, real64
    implicit none
    integer :: dim, budget, seed, seeds, i
    real(real64), allocatable :: lower(:), upper(:), x(:), trial(:), u(:), v(:)
    real(real64) :: best, score, step

    read (*, *) dim, budget, seed
    allocate (lower(dim), upper(dim), u(dim), v(dim))
    read (*, *) lower
    read (*, *) upper
    call random_seed(size=seeds)
    call random_seed(put=[(ieor(seed, 7919*i), i=1, seeds)])

    call random_number(u)
    x = lower + u*(upper - lower)
    best = evaluate(x)
    step = 0.2
    do i = 2, budget
        call random_number(u)
        call random_number(v)
        trial = x + step*(upper - lower)*sqrt(-2*log(1 - u))*cos(8*atan(1.0_real64)*v)
        trial = min(max(trial, lower), upper)
        score = evaluate(trial)
        step = min(1.0_real64, step*merge(1.5, 1.5**(-0.25), score <= best))
        if (score <= best) then
            x = trial
            best = score
        end if
    end do

contains

    ! Prints a point and returns its score. The program ends when its input does.
    real(real64) function evaluate(point)
        real(real64), intent(in) :: point(:)
        integer :: status
        write (*, '(*(es25.16e3))') point
        flush (output_unit)
        read (*, *, iostat=status) evaluate
        if (status /= 0) stop
    end function
end program
